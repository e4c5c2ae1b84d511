import { addPeriod } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import { grantStatusAt, selectGrants } from '../grants/queries.ts';
import { NEVER } from '../instants.ts';
import type { Grant, Rule } from '../tables.ts';

/** How a member stands to one plan, through their grants on it and on the plans that include it. */
export interface Holding {
  /** The earliest start of any of them, so that neither an upgrade nor buying again restarts drip. */
  clock: number;
  active: Grant[];
  isPaused: boolean;
  /** The plans of those grants. */
  through: number[];
}

export type Holdings = Map<number, Holding>;

export async function holdingsOf({ db, now }: Context, grants: Grant[]): Promise<Holdings> {
  const holdings: Holdings = new Map();
  if (grants.length === 0) return holdings;
  const reach = await db
    .selectFrom('gh_plan_reach')
    .selectAll()
    .where(
      'plan_id',
      'in',
      grants.map(({ plan_id }) => plan_id),
    )
    .execute();
  for (const grant of grants) {
    const [status, start] = [grantStatusAt(now, grant), grant.starts_at.getTime()];
    for (const { reached_id } of reach.filter(({ plan_id }) => plan_id === grant.plan_id)) {
      const { clock = start, active = [], isPaused = false, through = [] } = holdings.get(reached_id) ?? {};
      holdings.set(reached_id, {
        clock: Math.min(clock, start),
        active: status === 'active' ? [...active, grant] : active,
        isPaused: isPaused || status === 'paused',
        through: [...through, grant.plan_id],
      });
    }
  }
  return holdings;
}

export const holdingsOfUser = async (context: Context, userId: number) =>
  holdingsOf(context, await selectGrants(context.db).where('user_id', '=', userId).execute());

export const plansHeldBy = async (context: Context, userId: number) =>
  [...(await holdingsOfUser(context, userId))].filter(([, { active }]) => active.length > 0).map(([id]) => id);

export const plansReachedBy = (holdings: Holdings, { plan_id }: Grant) =>
  [...holdings].filter(([, { through }]) => through.includes(plan_id)).map(([id]) => id);

export type Drip = Pick<Rule, 'plan_id' | 'drip_delay_days' | 'drip_date'>;

/** Gives when a rule opens for the member, or nothing if no active grant reaches it. */
export function unlockTimes(holdings: Holdings, timeZone: string): (rule: Drip) => number | undefined {
  // Calendar arithmetic is slow, and many rules share a delay.
  const known = new Map<string, number>();
  return ({ plan_id, drip_delay_days: value, drip_date }) => {
    const holding = holdings.get(plan_id);
    if (!holding?.active.length) return undefined;
    if (drip_date || value === 0) return drip_date?.getTime() ?? NEVER;
    const key = `${holding.clock} ${value}`;
    if (!known.has(key)) known.set(key, addPeriod(new Date(holding.clock), { unit: 'day', value }, timeZone).getTime());
    return known.get(key);
  };
}
