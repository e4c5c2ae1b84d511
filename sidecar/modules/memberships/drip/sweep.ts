import { type SqlBool, sql } from 'kysely';
import type { Change, Context } from '../../../platform/context.ts';
import { readSetting, settleSetting, writeSetting } from '../../../platform/settings.ts';
import type { Sweep } from '../../../platform/work/handlers.ts';
import { scheduleReviews } from '../review/jobs.ts';

// A review sets the time of the member's next unlock. Editing a rule visits no member, so this finds those whose
// unlock came of an edit, by asking of each delay who started that long ago.

const SETTING = 'drip_swept_until';
const EVERY_MS = 60_000;

async function membersWithUnlocks({ db, now }: Change, since: Date): Promise<number[]> {
  const drips = db
    .selectFrom('gh_plan_rules')
    .innerJoin('gh_plan_reach', 'gh_plan_reach.reached_id', 'gh_plan_rules.plan_id')
    .select(['gh_plan_reach.plan_id', 'drip_delay_days as days'])
    .distinct()
    .where((eb) => eb('drip_delay_days', '>', 0).or(eb('drip_date', '>', since).and('drip_date', '<=', now)));
  const found = await drips.execute();
  const users = new Set<number>();
  for (const planId of new Set(found.map(({ plan_id }) => plan_id))) {
    const starts = found
      .filter(({ plan_id }) => plan_id === planId)
      .map(({ days }) =>
        days === 0
          ? sql`true`
          : sql`(starts_at > ${since} - interval ${days} day and starts_at <= ${now} - interval ${days} day)`,
      );
    const grants = db.selectFrom('gh_grants').select('user_id').where('plan_id', '=', planId);
    for (const { user_id } of await grants.where(sql<SqlBool>`(${sql.join(starts, sql` or `)})`).execute())
      users.add(user_id);
  }
  return [...users];
}

async function isDue({ db, now }: Context): Promise<boolean> {
  const until = await readSetting(db, SETTING);
  return until === undefined || now.getTime() - Date.parse(until) >= EVERY_MS;
}

export const dripSweep: Sweep = {
  isDue,
  async run(change) {
    const { db, now } = change;
    if ((await readSetting(db, SETTING)) === undefined) await settleSetting(db, SETTING, now.toISOString());
    const row = await db
      .selectFrom('gh_settings')
      .select('value')
      .where('name', '=', SETTING)
      .forUpdate()
      .skipLocked()
      .executeTakeFirst();
    if (!row || !(await isDue(change))) return false;
    await scheduleReviews(change, await membersWithUnlocks(change, new Date(row.value)));
    await writeSetting(db, SETTING, now.toISOString());
    return true;
  },
};
