import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';

export const selectGroups = (db: Db) => db.selectFrom('gh_plan_groups').selectAll();

export const selectPlaces = (db: Db) => db.selectFrom('gh_group_plans').selectAll();

/** From the lowest plan up. */
export const placesIn = (db: Db, groupId: number) =>
  selectPlaces(db).where('group_id', '=', groupId).orderBy('position').execute();

export const groupOfPlan = (db: Db, planId: number) =>
  selectGroups(db)
    .where('id', 'in', db.selectFrom('gh_group_plans').select('group_id').where('plan_id', '=', planId))
    .executeTakeFirst();

/** The plans of which a member holds one, from the lowest up. Empty unless this plan is on an upgrade path. */
export async function upgradePathOf(db: Db, planId: number): Promise<number[]> {
  const group = await groupOfPlan(db, planId);
  return group?.upgrade_path ? (await placesIn(db, group.id)).map(({ plan_id }) => plan_id) : [];
}

/** For a change that pricing pages should show at once. Any other is noticed within a minute. */
export async function markOffersStale({ db, now }: Change): Promise<void> {
  await db.updateTable('gh_plan_groups').set({ refresh_at: now }).execute();
}
