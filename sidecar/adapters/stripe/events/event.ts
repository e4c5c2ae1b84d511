import { z } from 'zod';
import type { Provisioner } from '../../../modules/entitlements/index.ts';
import type { StripeAccount } from '../../../platform/config/stripe-settings.ts';
import type { Change } from '../../../platform/context.ts';
import { validate } from '../../../platform/validate.ts';
import { optional, seconds } from '../wire/fields.ts';

export const stripeEvent = z.object({
  id: z.string(),
  type: z.string(),
  created: seconds,
  data: z.object({ object: z.looseObject({}), previous_attributes: optional(z.looseObject({})) }),
});
export type StripeEvent = z.infer<typeof stripeEvent>;

/** One transaction on behalf of one account, whose lock it holds. */
export interface Turn {
  change: Change;
  provisioners: Provisioner[];
  account: StripeAccount;
}

export type EventHandler = (turn: Turn, event: StripeEvent) => Promise<void>;

export const objectOf = <Output>(schema: z.ZodType<Output>, event: StripeEvent) =>
  validate(schema, event.data.object, 'data.object');
