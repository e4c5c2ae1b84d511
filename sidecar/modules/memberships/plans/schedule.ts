import type { Change, Context } from '../../../platform/context.ts';
import type { Sweep } from '../../../platform/work/handlers.ts';
import { APPLY_FEED } from '../events.ts';
import type { Plan } from '../tables.ts';
import { planStatusAt, selectPlans } from './queries.ts';
import { readPlan } from './view.ts';

/** What was sold while the plan took no members is delivered now. */
export async function deliverWaitingSales({ db, schedule }: Change, planId: number): Promise<void> {
  for (const { id } of await db.selectFrom('gh_feeds').select('id').where('plan_id', '=', planId).execute())
    await schedule(APPLY_FEED, { feed_id: id, only_waiting: true });
}

/** Stores and announces a change whose time has come. The caller holds the plan's lock. */
export async function takeScheduledStatus(change: Change, plan: Plan): Promise<Plan> {
  const { db, now } = change;
  if (!plan.scheduled_at || plan.scheduled_at > now) return plan;
  const fields = { status: planStatusAt(now, plan), scheduled_status: null, scheduled_at: null, updated_at: now };
  await db.updateTable('gh_plans').set(fields).where('id', '=', plan.id).execute();
  await change.audit('plan.status_changed', `plan:${plan.id}`, { from: plan.status, to: fields.status });
  await change.publish('plan.status_changed', { plan: await readPlan(change, plan.id), previous_status: plan.status });
  if (fields.status === 'active') await deliverWaitingSales(change, plan.id);
  return { ...plan, ...fields };
}

const duePlans = ({ db, now }: Context) => selectPlans(db).where('scheduled_at', '<=', now).limit(50);

export const planScheduleSweep: Sweep = {
  isDue: async (context) => (await duePlans(context).executeTakeFirst()) !== undefined,
  async run(change) {
    const plans = await duePlans(change).forUpdate().skipLocked().execute();
    for (const plan of plans) await takeScheduledStatus(change, plan);
    return plans.length > 0;
  },
};
