import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { hasStatus, selectGrants, selectUnclaimed } from '../grants/queries.ts';
import { lockInclusions, selectInclusions } from './inclusion.ts';
import { lockPlan } from './queries.ts';
import { editRules } from './rules.ts';
import { readPlan } from './view.ts';

async function whatNeedsIt({ db, now }: Change, id: number): Promise<string | undefined> {
  const feed = await db.selectFrom('gh_feeds').select('id').where('plan_id', '=', id).executeTakeFirst();
  if (feed) return `is sold through feed ${feed.id}`;
  const above = await selectInclusions(db).where('reached_id', '=', id).executeTakeFirst();
  if (above) return `is included in plan ${above.plan_id}`;
  const held = selectGrants(db).where(hasStatus(now, 'scheduled', 'active', 'paused'));
  const unclaimed = selectUnclaimed(db);
  const member =
    (await held.where('plan_id', '=', id).limit(1).executeTakeFirst()) ??
    (await unclaimed.where('plan_id', '=', id).limit(1).executeTakeFirst());
  return member && 'has members';
}

/** Its former members' grants go with it. What only its rules protected becomes public. */
export async function deletePlan(change: Change, id: number) {
  const { db } = change;
  await lockInclusions(db);
  await lockPlan(db, id);
  const need = await whatNeedsIt(change, id);
  if (need) throw new Refusal(409, 'plan_in_use', `Plan ${id} ${need}. It can be made inactive instead.`);
  const plan = await readPlan(change, id);
  const resources = await editRules(change, id, () => []);
  for (const table of ['gh_grant_sources', 'gh_grants', 'gh_plan_reach', 'gh_group_plans'] as const)
    await db.deleteFrom(table).where('plan_id', '=', id).execute();
  await db.deleteFrom('gh_plans').where('id', '=', id).execute();
  await change.audit('plan.deleted', `plan:${id}`, { title: plan.title });
  await change.publish('plan.deleted', { plan, resources });
  return plan;
}
