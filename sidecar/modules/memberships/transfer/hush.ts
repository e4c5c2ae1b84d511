import type { Context } from '../../../platform/context.ts';
import { grantOn, type Member, spansOn } from '../grants/member.ts';
import { grantStatusAt } from '../grants/queries.ts';
import { DAY_MS, FOR_EVER, NEVER, SECOND_MS, secondOf } from '../instants.ts';
import { changesOf, stateOf } from '../review/changes.ts';
import { noticesOf } from '../review/notices.ts';
import type { Told } from '../review/told.ts';
import { MILESTONES } from '../review/unlocks.ts';
import { readSettings } from '../settings.ts';
import type { Grant } from '../tables.ts';

// Calendar days are not always 24 hours. A review that comes early sets the exact time.
const CLOCK_CHANGE_MS = 2 * 3_600_000;

const readDrips = ({ db }: Context, planIds: number[]) =>
  db
    .selectFrom('gh_plan_rules as rule')
    .innerJoin('gh_plan_reach as reach', 'reach.reached_id', 'rule.plan_id')
    .select(['reach.plan_id', 'drip_delay_days', 'drip_date', (eb) => eb.fn.countAll<number>().as('rules')])
    .where('reach.plan_id', 'in', planIds)
    .groupBy(['reach.plan_id', 'drip_delay_days', 'drip_date'])
    .execute();

type Drip = Awaited<ReturnType<typeof readDrips>>[number];

const opensAt = ({ drip_date, drip_delay_days: days }: Drip, start: Date) =>
  drip_date?.getTime() ?? (days === 0 ? NEVER : start.getTime() + days * DAY_MS);

function milestoneOf(drips: Drip[], { starts_at }: Grant, now: number): number | undefined {
  const count = (some: Drip[]) => some.reduce((sum, { rules }) => sum + Number(rules), 0);
  const open = count(drips.filter((drip) => opensAt(drip, starts_at) <= now));
  return MILESTONES.findLast((percent) => open > 0 && open * 100 >= percent * count(drips));
}

/**
 * Gives a function that marks an imported grant as announced, and says when the member next needs a review. It stands
 * in for the review itself, which takes several queries for each member.
 */
export async function husher(context: Context, planIds: number[]) {
  const now = secondOf(context.now);
  const [settings, allDrips] = [await readSettings(context.db), await readDrips(context, planIds)];
  const dripsOf = new Map(planIds.map((id) => [id, allDrips.filter(({ plan_id }) => plan_id === id)]));
  const stateIn = (member: Member, grant: Grant) =>
    stateOf(grantStatusAt(context.now, grant), spansOn(member, grant.plan_id));

  function nextUnlock({ grants }: Member, drips: Drip[]): number {
    let next = FOR_EVER;
    // Drip can count from the start of another of the member's plans.
    for (const { starts_at } of grants) {
      for (const drip of drips) {
        const [at, margin] = [opensAt(drip, starts_at), drip.drip_date ? 0 : CLOCK_CHANGE_MS];
        if (at + margin > now) next = Math.min(next, at - margin);
      }
    }
    return next;
  }

  return (before: Member, member: Member, grant: Grant): number => {
    const [earlier, state] = [grantOn(before, grant.plan_id), stateIn(member, grant)];
    const known: Told = JSON.parse(grant.told);
    const was = earlier && stateIn(before, earlier);
    // News of something that happened here is still to go out.
    if (was && changesOf(known, was, spansOn(before, grant.plan_id)).length > 0) {
      const payments = known.payments && known.payments + state.payments - was.payments;
      grant.told = JSON.stringify({ ...known, payments });
      return now;
    }
    const drips = dripsOf.get(grant.plan_id) ?? [];
    const runsOn = known.status === 'active' && Number(earlier?.starts_at) === Number(grant.starts_at);
    const told = { ...known, ...state, ...(!runsOn && { until: now, milestone: milestoneOf(drips, grant, now) }) };
    grant.told = JSON.stringify(told);

    const edges = [
      Number(grant.starts_at),
      Number(grant.open_until) + SECOND_MS,
      Number(grant.paused_until) + SECOND_MS,
    ];
    const times = edges.filter((at) => at > now);
    if (state.status === 'active') {
      const notices = noticesOf(context.now, grant, spansOn(member, grant.plan_id), told, settings);
      times.push(...notices.map(({ at }) => at), nextUnlock(member, drips));
    }
    return Math.max(now, Math.min(FOR_EVER, ...times));
  };
}
