import { addPeriod, type Period } from '../../../../shared/calendar.ts';
import { shareOut } from '../../../../shared/money.ts';
import { findProduct } from '../../../modules/catalog/index.ts';
import { type Continuation, type OrderLine, recordOrder, wholeQuantity } from '../../../modules/orders/index.ts';
import type { Turn } from '../events/event.ts';
import { PRICE_UNMAPPED, SALE_UNIDENTIFIED } from '../messages.ts';
import { dateOf, fromStripeAmount, refOf } from '../wire/fields.ts';
import type { SoldItem } from './identify.ts';
import type { Purchase } from './purchase.ts';
import { type Sale, updateSale } from './sale.ts';

const DAY_SECONDS = 86_400;
const MEAN_MONTH_DAYS = 30.436875;

/** A proration adds no time. A month from the end of February can be three days longer than the calendar's. */
function periodOf({ kind, period }: SoldItem): Period {
  if (kind === 'proration' || !period || period.end <= period.start) return { unit: 'day', value: 0 };
  const days = (period.end - period.start) / DAY_SECONDS;
  const months: Period = { unit: 'month', value: Math.round(days / MEAN_MONTH_DAYS) };
  const surplus = (period.end - addPeriod(dateOf(period.start), months, 'UTC').getTime() / 1000) / DAY_SECONDS;
  return months.value > 0 && surplus >= 0 && surplus <= 3 ? months : { unit: 'day', value: Math.round(days) };
}

function continuationOf({ link }: Sale, { follows, subscription }: Purchase, item: SoldItem): Continuation | undefined {
  if (subscription && item.kind === 'once') return undefined;
  if (follows)
    return { kind: follows.kind, of: { orderRef: follows.orderRef, variationId: item.product?.variation_id ?? 0 } };
  return link && 'code' in link ? { kind: 'renewal', of: link } : undefined;
}

async function linesOf({ change }: Turn, sale: Sale, purchase: Purchase, items: SoldItem[]): Promise<OrderLine[]> {
  const { currency, subscription } = purchase;
  const weights = items.map(({ amount }) => BigInt(Math.max(amount, 0)));
  const tax = Math.max(Math.min(purchase.tax, purchase.total), 0);
  const [totals = [], taxes = []] = [purchase.total - tax, tax].map((sum) =>
    shareOut(fromStripeAmount(sum, currency), weights),
  );
  const lines: OrderLine[] = [];
  for (const [index, item] of items.entries()) {
    const { product_id = 0, variation_id = 0 } = item.product ?? {};
    lines.push({
      id: item.lineId,
      productId: product_id,
      variationId: variation_id,
      title: (await findProduct(change.db, product_id))?.title ?? (item.title || item.price || 'Stripe payment'),
      // Metered use can be none at all.
      quantity: Math.max(wholeQuantity(item.quantity), 1),
      total: totals[index] ?? 0n,
      tax: taxes[index],
      isRefunded: false,
      continues: continuationOf(sale, purchase, item),
      ...(subscription && item.kind !== 'once' && { subscriptionRef: refOf(subscription), period: periodOf(item) }),
    });
  }
  return lines;
}

async function noteUnmapped({ change, account }: Turn, sale: Sale, order: string, items: SoldItem[]): Promise<void> {
  for (const { price, product } of items) {
    if (!product && !price) await change.publish(SALE_UNIDENTIFIED, { account: account.name, order }, order);
    if (product || !price) continue;
    const row = { account: account.name, price, sale: sale.id };
    await change.db.insertInto('gh_stripe_unmapped').values(row).onDuplicateKeyUpdate({ price }).execute();
    await change.publish(PRICE_UNMAPPED, { account: account.name, price, order }, `${account.name}:${price}`);
  }
}

export async function recordPurchase(turn: Turn, sale: Sale, purchase: Purchase, items: SoldItem[]): Promise<void> {
  const { currency, metadata } = purchase;
  const ref = refOf(purchase.id);
  const paidAt = dateOf(purchase.paidAt);
  const email = metadata.email ?? purchase.email;
  const [firstName, ...otherNames] = purchase.name.split(/\s+/);
  // Each snapshot is made from all that is known, so it must count as the newest.
  await updateSale(turn, sale.id, { revision: ++sale.revision });
  await recordOrder(turn.change, turn.provisioners, {
    ref,
    fingerprint: undefined,
    state: 'paid',
    seenAt: new Date(sale.revision),
    paidAt,
    // The name at Stripe is not that of a buyer whom the metadata names.
    buyer: email
      ? { email, ...(email === purchase.email && { firstName, lastName: otherNames.join(' ') }) }
      : undefined,
    userId: undefined,
    currency,
    total: fromStripeAmount(purchase.total, currency),
    paymentRefs: purchase.payments,
    billingEntity: turn.account.billingEntity,
    organizationId: metadata.organizationId,
    lines: await linesOf(turn, sale, purchase, items),
  });
  await noteUnmapped(turn, sale, ref, items);
}
