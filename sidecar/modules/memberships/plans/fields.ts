import { z } from 'zod';
import { recordId, requiredText, text, wholeNumber } from '../../../../shared/schemas.ts';
import { dateField } from '../instants.ts';
import { checkResource, resourceFields } from '../resource.ts';
import { pageUrl } from '../settings.ts';
import { DRIP_TYPES, DURATION_TYPES, PLAN_STATUSES } from '../tables.ts';
import { membershipTerm } from './term.ts';

export const MAX_RULES = 10_000;

export const durationDays = wholeNumber(1, 36_500);
export const anchorDay = wholeNumber(1, 31);
export const graceDays = wholeNumber(0, 3650);

/** Forms send 0 for a number that does not apply. */
const orNone = (schema: typeof durationDays) =>
  z.preprocess((value) => (value === 0 ? null : value), schema.nullable());

export const ruleInput = z
  .strictObject({
    id: recordId.optional().describe('Ignored, so that a rule which was read can be saved again'),
    provider: z.enum(['wordpress_core']).default('wordpress_core'),
    ...resourceFields,
    drip_type: z.enum(DRIP_TYPES).optional().describe('Default: by which of the next two is given'),
    drip_delay_days: wholeNumber(0, 36_500).nullish(),
    drip_date: dateField.nullish(),
    sort_order: wholeNumber(-1_000_000, 1_000_000).optional().describe('Default: its place in the list'),
  })
  .check(checkResource);
export type RuleInput = z.infer<typeof ruleInput>;

export const planChanges = z
  .strictObject({
    title: requiredText(255),
    slug: requiredText(100)
      .toLowerCase()
      .regex(/^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]*$/u, 'must be letters, digits, dashes and underscores'),
    description: text(10_000),
    status: z.enum(PLAN_STATUSES),
    scheduled_status: z.enum(PLAN_STATUSES).nullable(),
    scheduled_at: dateField.nullable(),
    level: wholeNumber(0, 1_000_000),
    includes_plan_ids: z.array(recordId).max(200),
    duration_type: z.enum(DURATION_TYPES),
    duration_days: orNone(durationDays),
    billing_anchor_day: orNone(anchorDay),
    membership_term: membershipTerm,
    trial_days: wholeNumber(0, 3650),
    grace_period_days: graceDays,
    restriction_message: text(5000).nullable(),
    redirect_url: pageUrl.nullable(),
    rules: z.array(ruleInput).max(MAX_RULES).describe('Replaces all of them'),
  })
  .partial();
export type PlanChanges = z.infer<typeof planChanges>;

export const newPlan = planChanges.required({ title: true });
