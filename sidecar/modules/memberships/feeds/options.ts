import { z } from 'zod';
import type { Overrides } from '../grants/terms.ts';
import { anchorDay, durationDays, graceDays } from '../plans/fields.ts';
import { membershipTerm, NO_TERM } from '../plans/term.ts';
import type { Feed } from '../tables.ts';

export const feedOptions = z.strictObject({
  validity_mode: z
    .enum(['mirror_subscription', 'lifetime', 'fixed_duration', 'anchor_billing'])
    .describe("Counts only where the plan's duration_type is subscription_mirror"),
  validity_days: durationDays.nullable(),
  billing_anchor_day: anchorDay.nullable(),
  membership_term: membershipTerm.describe("In place of the plan's, unless its mode is none"),
  grace_period_days: graceDays.nullable().describe("Null for the plan's"),
  cancel_behavior: z.enum(['wait_validity', 'immediate']).describe('What cancelling its subscription does'),
  auto_create_user: z.boolean().describe('Whether a buyer without an account is given one'),
  revoke_access: z.boolean().describe('Whether a refund or a cancellation ends access'),
});
export type FeedOptions = z.infer<typeof feedOptions>;

export const DEFAULT_OPTIONS: FeedOptions = {
  validity_mode: 'mirror_subscription',
  validity_days: null,
  billing_anchor_day: null,
  membership_term: NO_TERM,
  grace_period_days: null,
  cancel_behavior: 'wait_validity',
  auto_create_user: true,
  revoke_access: true,
};

export const optionsOf = ({ options }: Feed): FeedOptions => JSON.parse(options);

export function overridesOf(feed: Feed): Overrides {
  const { validity_mode, validity_days, billing_anchor_day, membership_term, grace_period_days } = optionsOf(feed);
  const durations = {
    mirror_subscription: { type: 'subscription_mirror' },
    lifetime: { type: 'lifetime' },
    fixed_duration: { type: 'fixed_days', days: validity_days as number },
    anchor_billing: { type: 'fixed_anchor', day: billing_anchor_day as number },
  } as const;
  return { duration: durations[validity_mode], term: membership_term, graceDays: grace_period_days ?? undefined };
}
