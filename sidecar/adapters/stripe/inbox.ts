import { z } from 'zod';
import { lockNames } from '../../modules/payments/index.ts';
import type { StripeAccount } from '../../platform/config/stripe-settings.ts';
import type { Change } from '../../platform/context.ts';
import { validate } from '../../platform/validate.ts';
import type { Accounts } from './accounts.ts';
import { stripeEvent, type Turn } from './events/event.ts';
import { EVENT_HANDLERS } from './events/index.ts';
import { addToInvoice } from './events/invoices.ts';
import { takeSessionItems } from './events/sessions.ts';
import { lookup } from './lookups.ts';
import { invoiceItem, invoicePayment } from './wire/invoice.ts';
import { sessionItem } from './wire/session.ts';

/** One payment is told of by several events at once, under ids that only they connect. So an account's take turns. */
export async function takeTurn(change: Change, accounts: Accounts, name: string): Promise<StripeAccount> {
  const account = accounts.require(name);
  await lockNames(change.db, [`stripe-account:${name}`]);
  return account;
}

export async function applyEvent(turn: Turn, payload: unknown): Promise<void> {
  const { event } = validate(z.object({ event: stripeEvent }), payload, 'delivery');
  await EVENT_HANDLERS.get(event.type)?.(turn, event);
}

export async function applyLookup(turn: Turn, payload: unknown): Promise<void> {
  const { what, id, list } = lookup.extend({ list: z.unknown() }).parse(payload);
  const read = <Output>(schema: z.ZodType<Output>) => validate(z.array(schema), list, 'list');
  if (what === 'session_items') await takeSessionItems(turn, id, read(sessionItem));
  else if (what === 'invoice_items') await addToInvoice(turn, id, { items: read(invoiceItem) });
  else await addToInvoice(turn, id, { payments: read(invoicePayment).flatMap(({ refs }) => refs) });
}
