import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import { DRIP_TYPES, DURATION_TYPES, PLAN_STATUSES, type Plan, type Rule } from '../tables.ts';
import { selectInclusions } from './inclusion.ts';
import { planStatusAt, requirePlan, selectRules } from './queries.ts';
import { membershipTerm } from './term.ts';

export const ruleView = z.object({
  id: z.number(),
  provider: z.string(),
  resource_type: z.string(),
  resource_id: z.string(),
  drip_type: z.enum(DRIP_TYPES),
  drip_delay_days: z.number(),
  drip_date: timestamp.nullable(),
  sort_order: z.number(),
});

export const presentRule = (rule: Rule) => ruleView.parse({ ...rule, drip_date: iso(rule.drip_date) });

export const planView = z.object({
  id: z.number(),
  title: z.string(),
  slug: z.string(),
  description: z.string(),
  status: z.enum(PLAN_STATUSES),
  scheduled_status: z.enum(PLAN_STATUSES).nullable(),
  scheduled_at: timestamp.nullable(),
  level: z.number(),
  includes_plan_ids: z.array(z.number()),
  duration_type: z.enum(DURATION_TYPES),
  duration_days: z.number().nullable(),
  billing_anchor_day: z.number().nullable(),
  membership_term: membershipTerm,
  trial_days: z.number(),
  grace_period_days: z.number(),
  restriction_message: z.string().nullable(),
  redirect_url: z.string().nullable(),
  created_at: timestamp,
  updated_at: timestamp,
});

export const planWithRules = planView.extend({ rules: z.array(ruleView) });

export async function presentPlans({ db, now }: Context, plans: Plan[]): Promise<z.infer<typeof planView>[]> {
  if (plans.length === 0) return [];
  const inclusions = await selectInclusions(db)
    .where(
      'plan_id',
      'in',
      plans.map(({ id }) => id),
    )
    .execute();
  return plans.map((plan) => {
    const isPending = plan.scheduled_at !== null && plan.scheduled_at > now;
    return {
      ...plan,
      status: planStatusAt(now, plan),
      scheduled_status: isPending ? plan.scheduled_status : null,
      scheduled_at: isPending ? iso(plan.scheduled_at) : null,
      includes_plan_ids: inclusions.filter(({ plan_id }) => plan_id === plan.id).map(({ reached_id }) => reached_id),
      membership_term: JSON.parse(plan.membership_term),
      created_at: plan.created_at.toISOString(),
      updated_at: plan.updated_at.toISOString(),
    };
  });
}

export const readPlan = async (context: Context, id: number) =>
  (await presentPlans(context, [await requirePlan(context.db, id)]))[0] as z.infer<typeof planView>;

export async function readPlanWithRules(context: Context, id: number): Promise<z.infer<typeof planWithRules>> {
  const rules = await selectRules(context.db).where('plan_id', '=', id).orderBy('sort_order').orderBy('id').execute();
  return { ...(await readPlan(context, id)), rules: rules.map(presentRule) };
}
