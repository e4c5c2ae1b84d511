import type { Context } from '../../../platform/context.ts';
import type { Directory } from '../directory.ts';
import { type Holdings, plansReachedBy, unlockTimes } from '../drip/holdings.ts';
import { presentItems, progressOf, timelineOf, upcomingOf } from '../drip/timeline.ts';
import { secondOf } from '../instants.ts';
import { keyOf } from '../resource.ts';
import type { Grant } from '../tables.ts';
import type { News, Told } from './told.ts';

export const MILESTONES = [25, 50, 75, 100];
const MAX_ITEMS_ANNOUNCED = 200;

/** When anything of the plans that the grant reaches opens. Their rules are not read one by one. */
export async function unlockTimesOf({ db, site }: Context, holdings: Holdings, grant: Grant): Promise<number[]> {
  const drips = await db
    .selectFrom('gh_plan_rules')
    .select(['plan_id', 'drip_delay_days', 'drip_date'])
    .distinct()
    .where('plan_id', 'in', plansReachedBy(holdings, grant))
    .execute();
  const unlockOf = unlockTimes(holdings, (await site()).timeZone);
  return drips.flatMap((drip) => unlockOf(drip) ?? []);
}

interface Pass {
  holdings: Holdings;
  /** The resources that another of the member's grants has just announced. */
  announced: Set<string>;
}

/** One event for all that opened since `told.until`, and one for each milestone that this passes. */
export async function newsOfUnlocks(
  context: Context,
  directory: Directory,
  grant: Grant,
  told: Told,
  { holdings, announced }: Pass,
) {
  const items = await timelineOf(context, holdings, grant);
  const since = told.until ?? secondOf(context.now);
  const opened = items.filter(
    ({ status, opensAt = 0, rule }) => status === 'unlocked' && opensAt > since && !announced.has(keyOf(rule)),
  );
  for (const { rule } of opened) announced.add(keyOf(rule));

  const progress = progressOf(items);
  const news: News[] = [];
  if (opened.length > 0) {
    const [next_unlock = null] = await presentItems(context, directory, upcomingOf(items).slice(0, 1));
    const shown = await presentItems(context, directory, opened.slice(0, MAX_ITEMS_ANNOUNCED));
    news.push(['drip_unlocked', { items: shown, count: opened.length, progress, next_unlock }]);
  }
  // By the exact share, since 199 of 200 would round to all.
  const reached = MILESTONES.filter(
    (percent) => percent > (told.milestone ?? 0) && progress.unlocked * 100 >= percent * progress.total,
  );
  news.push(...reached.map((percent): News => ['drip_milestone', { percent }]));
  return { news, milestone: reached.at(-1) ?? told.milestone };
}
