import { z } from 'zod';
import { label } from '../../../modules/orders/index.ts';
import { amount, currency, idOf, listOf, optional, rawMetadata, seconds, stripeId } from './fields.ts';

export const stripeIntent = z.object({
  id: stripeId,
  amount,
  currency,
  latest_charge: idOf,
  /** Before 2022-11-15. The newest is first. */
  charges: listOf(z.object({ id: stripeId })),
  last_payment_error: optional(z.object({ code: label(), message: label() })),
  metadata: rawMetadata,
});

export const stripeCharge = z.object({
  id: stripeId,
  payment_intent: idOf,
  amount,
  amount_refunded: amount,
  refunded: z.boolean().catch(false),
  captured: z.boolean().catch(true),
  currency,
  metadata: rawMetadata,
});

export const stripeDispute = z.object({
  id: stripeId,
  charge: idOf,
  payment_intent: idOf,
  status: z.string(),
  reason: label(64),
  amount,
  currency,
  created: optional(seconds),
});

export const stripeRefund = z.object({ id: stripeId, charge: idOf, amount, currency, failure_reason: label() });
