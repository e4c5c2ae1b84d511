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

export const onLapse: EventHandler = async (turn, event) => {
  await noteOwnPayment(turn, event);
};
