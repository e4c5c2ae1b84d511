import { z } from 'zod';
import { noteAttempt } from '../../../modules/gateways/index.ts';
import { metadata } from '../wire/fields.ts';
import { type EventHandler, objectOf, type StripeEvent, type Turn } from './event.ts';

/** True also for the token of another installation, such as a staging copy, whose payment is no sale here either. */
export async function noteOwnPayment({ change }: Turn, event: StripeEvent): Promise<boolean> {
  const { payment } = objectOf(z.object({ metadata }), event).metadata;
  if (payment) await noteAttempt(change, payment);
  return payment !== undefined;
}

export const APPLY_LATER = 'stripe.apply_later';
const LATER_MS = 60_000;

/** A refund gets its credit note from the order, so it waits until the payment has been recorded. */
export async function putOffIfUndecided({ change, account }: Turn, event: StripeEvent): Promise<boolean> {
  const { payment } = objectOf(z.object({ metadata }), event).metadata;
  if (!payment || (await noteAttempt(change, payment))?.decided_at !== null) return false;
  await change.schedule(APPLY_LATER, { account: account.name, event }, new Date(change.now.getTime() + LATER_MS));
  return true;
}

export const onLapse: EventHandler = async (turn, event) => {
  await noteOwnPayment(turn, event);
};
