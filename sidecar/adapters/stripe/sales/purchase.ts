import type { Item, Metadata } from '../wire/fields.ts';
import type { PaidInvoice } from '../wire/invoice.ts';
import type { Session } from '../wire/session.ts';

/** One payment that is to become an order, in Stripe's units. */
export interface Purchase {
  /** The id in the order's reference. */
  id: string;
  paidAt: number;
  currency: string;
  total: number;
  tax: number;
  email: string | undefined;
  name: string;
  metadata: Metadata;
  items: Item[];
  payments: string[];
  subscription?: string;
  /** How it continues the subscription's first order, unless it is that order. */
  follows?: { kind: 'renewal' | 'replacement'; orderRef: string };
}

export function purchaseOfSession(session: Session, paidAt: number, items: Item[]): Purchase {
  const { id, currency, total, tax, email, name, metadata, intent } = session;
  return { id, paidAt, currency, total, tax, email, name, metadata, items, payments: intent ? [intent] : [] };
}

/** Stripe bills a tiered price in a line for each tier, and a backdated one in a line for each period. */
function joinLines(items: Item[]): Item[] {
  const joined: Item[] = [];
  for (const item of items) {
    const earlier = joined.find(({ price, kind }) => price && price === item.price && kind === 'recurring');
    if (!earlier || item.kind !== 'recurring') {
      joined.push({ ...item });
      continue;
    }
    const later = (item.period?.end ?? 0) - (earlier.period?.end ?? 0);
    if (later >= 0) earlier.quantity = item.quantity + (later === 0 ? earlier.quantity : 0);
    earlier.amount += item.amount;
    if (!earlier.period || !item.period) continue;
    const [start, end] = [
      Math.min(earlier.period.start, item.period.start),
      Math.max(earlier.period.end, item.period.end),
    ];
    earlier.period = { start, end };
  }
  return joined;
}

/** Prorations are what was bought only when the invoice has nothing else. */
function itemsBought({ items, subscription }: PaidInvoice): Item[] {
  const whole = items.filter(({ kind }) => kind !== 'proration');
  if (!subscription) return whole.map((item) => ({ ...item, kind: 'once' }));
  if (whole.some(({ kind }) => kind === 'recurring')) return joinLines(whole);
  return items.filter(({ kind, amount }) => kind !== 'proration' || amount > 0);
}

export function purchaseOfInvoice(invoice: PaidInvoice, payments: string[]): Purchase {
  const { id, paidAt, currency, paid, tax, email, name, metadata, subscription } = invoice;
  const items = itemsBought(invoice);
  return { id, paidAt, currency, total: paid, tax, email, name, metadata, items, payments, subscription };
}

/** A subscription's first order bears its id and dates from its period's start, whichever event tells of it. */
export function asOpening(purchase: Purchase, subscription: string): Purchase {
  const start = purchase.items.find(({ kind }) => kind === 'recurring')?.period?.start;
  return { ...purchase, id: subscription, subscription, paidAt: start ?? purchase.paidAt };
}
