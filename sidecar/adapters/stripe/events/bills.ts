import { z } from 'zod';
import { recordBill } from '../../../modules/orders/index.ts';
import { dateOf, optional, refOf, seconds, stripeId } from '../wire/fields.ts';
import type { Invoice } from '../wire/invoice.ts';
import { type EventHandler, objectOf, type Turn } from './event.ts';

// What a subscription's later invoices mean for payment recovery.

const BILL_STATES = { open: 'failed', uncollectible: 'exhausted', void: 'void', paid: 'paid' } as const;
export type InvoiceState = keyof typeof BILL_STATES;

export const GIVE_UP = 'stripe.give_up';

/** Under Stripe's automations a failure names no next attempt, and an update of the invoice does so afterwards. */
const RETRY_NEWS_MS = 60 * 60_000;

const failure = z.object({ sale: z.string(), id: z.string(), attempt: z.number(), at: z.number() });

const record = (turn: Turn, { sale, id, attempt, at }: z.infer<typeof failure>, state: InvoiceState) =>
  recordBill(turn.change, turn.provisioners, {
    subscription_ref: refOf(sale),
    ref: refOf(id),
    state: BILL_STATES[state],
    attempt,
    at: dateOf(at),
  });

/** A first payment that fails leaves nothing to suspend. */
export const isBill = ({ subscription, reason }: Invoice) =>
  subscription !== undefined && reason !== 'subscription_create';

export async function recordInvoiceBill(turn: Turn, invoice: Invoice, state: InvoiceState, at: number) {
  const { change, account } = turn;
  const { id, subscription: sale, reason, attempts, isLastAttempt, isAutomatic } = invoice;
  if (!sale || !isBill(invoice)) return;
  const bill = { sale, id, attempt: Math.max(attempts, 1), at };
  if (state !== 'open' || !isLastAttempt) return record(turn, bill, state);

  // A change that Stripe holds back until it is paid is never retried, and the old plan is still paid for.
  if (reason === 'subscription_update' && bill.attempt === 1) return;
  if (!isAutomatic) return record(turn, bill, 'uncollectible');
  await record(turn, bill, 'open');
  await change.schedule(GIVE_UP, { ...bill, account: account.name }, new Date(change.now.getTime() + RETRY_NEWS_MS));
}

const plannedRetry = z.object({
  id: stripeId,
  attempt_count: z.int().min(0).max(1_000_000).catch(0),
  next_payment_attempt: optional(seconds),
});

export const onInvoiceUpdated: EventHandler = async ({ change, account }, event) => {
  const { id, attempt_count: retried_attempt, next_payment_attempt = 0 } = objectOf(plannedRetry, event);
  if (retried_attempt === 0 || next_payment_attempt <= event.created) return;
  await change.db
    .insertInto('gh_stripe_invoices')
    .values({ id, account: account.name, retried_attempt })
    .onDuplicateKeyUpdate((eb) => ({
      retried_attempt: eb.fn('greatest', ['retried_attempt', eb.val(retried_attempt)]),
    }))
    .execute();
};

export async function giveUpUnlessRetried(turn: Turn, payload: unknown): Promise<void> {
  const bill = failure.parse(payload);
  const known = await turn.change.db
    .selectFrom('gh_stripe_invoices')
    .select(['invoice as paid', 'retried_attempt'])
    .where('id', '=', bill.id)
    .executeTakeFirst();
  if (!known?.paid && (known?.retried_attempt ?? 0) < bill.attempt) await record(turn, bill, 'uncollectible');
}
