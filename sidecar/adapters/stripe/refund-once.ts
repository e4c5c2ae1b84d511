import type Stripe from 'stripe';
import { refusal } from './accounts.ts';
import { chargeable } from './wire/fields.ts';

export type PaymentKey = { payment_intent: string } | { charge: string };

/**
 * Gives the refund's id at Stripe. `id` need only be unique within what it is `of`. Stripe may forget an idempotency
 * key after a day, so an earlier attempt is also looked for by its metadata.
 */
export async function refundOnce(
  stripe: Stripe,
  payment: PaymentKey,
  { id, of, amount, currency }: { id: string; of: string; amount: bigint; currency: string },
): Promise<string> {
  const earlier = await stripe.refunds.list({ ...payment, limit: 100 }).autoPagingToArray({ limit: 1000 });
  const made =
    earlier.find(({ metadata }) => metadata?.gatehouse_refund === id) ??
    (await stripe.refunds.create(
      { ...payment, amount: chargeable(amount, currency), metadata: { gatehouse_refund: id } },
      { idempotencyKey: `gatehouse-refund-${of}-${id}` },
    ));
  if (made.status === 'failed' || made.status === 'canceled') {
    throw refusal(`Refund ${made.id} failed at Stripe: ${made.failure_reason ?? made.status}.`);
  }
  return made.id;
}
