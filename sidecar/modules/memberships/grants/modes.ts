import type { Change, Context } from '../../../platform/context.ts';
import { eventOf } from '../events.ts';
import { upgradePathOf } from '../groups/queries.ts';
import { FOR_EVER, secondOf } from '../instants.ts';
import { plansById } from '../plans/queries.ts';
import { readSettings } from '../settings.ts';
import type { Plan } from '../tables.ts';
import { type Member, saveSource, settleGrant, standingSpans } from './member.ts';
import { revokeSources, stopCharging } from './revoke.ts';
import { isTrial, type Source } from './source.ts';

/** Where a new source comes from. What one purchase or one subscription gives is no rival to itself. */
type Origin = { entitlementId?: number | null; subscription?: string };

const isKin = ({ entitlement_id, facts }: Source, { entitlementId, subscription }: Origin) =>
  (entitlementId && entitlement_id === entitlementId) || (subscription && facts.sale?.subscription === subscription);

function rivalsOf(now: Date, member: Member, planId: number, origin: Origin): Source[] {
  return member.grants
    .filter(({ plan_id }) => plan_id !== planId)
    .flatMap(({ plan_id }) => standingSpans(member, plan_id, now))
    .map(({ source }) => source)
    .filter((source) => !isKin(source, origin));
}

/** The higher plan for which this one is refused. An upgrade path also leads down. */
export async function blockingPlan(context: Context, member: Member, plan: Plan, origin: Origin = {}) {
  const { db, now } = context;
  if (standingSpans(member, plan.id, now).length > 0) return undefined;
  if ((await readSettings(db)).membership_mode !== 'upgrade_only') return undefined;
  const path = await upgradePathOf(db, plan.id);
  // Dues that were given up stay paused for ever.
  const isOpen = (rival: Source) =>
    standingSpans(member, rival.plan_id, now).some(
      ({ source, openUntil }) => source === rival && openUntil >= secondOf(now),
    );
  const rivals = rivalsOf(now, member, plan.id, origin).filter(
    (rival) => !isTrial(rival.facts) && !path.includes(rival.plan_id) && isOpen(rival),
  );
  const held = await plansById(
    db,
    rivals.map(({ plan_id }) => plan_id),
  );
  return [...held.values()].find(({ level }) => level > plan.level);
}

/** Whoever buys the plan that they subscribe to, for life or by another subscription, keeps the paid time and pays once. */
async function stopTwins(change: Change, member: Member, source: Source, twins: Source[]): Promise<void> {
  const { sale } = source.facts;
  const span = standingSpans(member, source.plan_id, change.now).find((one) => one.source === source);
  if (!sale || !(sale.renews || span?.expiresAt === FOR_EVER)) return;
  for (const twin of twins) {
    await stopCharging(change, twin, 'The member has bought its plan in another way.');
    await saveSource(change, twin);
  }
}

/** Once for each source. A trial replaces nothing until it is paid for, or its end would leave the member with less. */
export async function replaceRivals(change: Change, member: Member, source: Source): Promise<void> {
  const { db, now } = change;
  const { id, plan_id, facts, entitlement_id } = source;
  const stands = () => standingSpans(member, plan_id, now).some((span) => span.source === source);
  if (facts.has_replaced || isTrial(facts) || facts.sale?.is_free_to_guest || facts.since > now.getTime() || !stands())
    return;
  facts.has_replaced = true;
  await saveSource(change, source);

  const origin = { entitlementId: entitlement_id, subscription: facts.sale?.subscription };
  // An old order that is reported late does not replace a newer one.
  const isOlder = (rival: Source) => rival.facts.since <= Math.max(facts.since, ...facts.payments);
  const rivals = rivalsOf(now, member, plan_id, origin);
  const twins = standingSpans(member, plan_id, now)
    .map((span) => span.source)
    .filter((twin) => twin.facts.sale?.renews && !isKin(twin, origin) && isOlder(twin));
  if (rivals.length + twins.length === 0) return;
  const path = await upgradePathOf(db, plan_id);
  if (path.length > 0) await stopTwins(change, member, source, twins);

  const { membership_mode: mode } = await readSettings(db);
  const plans = await plansById(db, [plan_id, ...rivals.map((rival) => rival.plan_id)]);
  const isLower = (rival: Source) => Number(plans.get(rival.plan_id)?.level) < Number(plans.get(plan_id)?.level);
  const replaced = rivals.filter((rival) =>
    mode === 'exclusive' || path.includes(rival.plan_id) ? isOlder(rival) : mode === 'upgrade_only' && isLower(rival),
  );
  if (replaced.length === 0) return;

  await revokeSources(change, member, replaced, { at: secondOf(now), reason: 'plan_changed', replaced_by: id });
  const old_plan_ids = [...new Set(replaced.map((rival) => rival.plan_id))];
  const isUpgrade = old_plan_ids.every((old) =>
    path.includes(old) ? path.indexOf(old) < path.indexOf(plan_id) : mode === 'upgrade_only',
  );
  await change.publish(eventOf(isUpgrade ? 'plan_upgraded' : 'plan_replaced'), {
    user_id: member.userId,
    plan_id,
    old_plan_ids,
  });
}

/** A purchase that is taken back returns what it replaced, for the time that this had left, unless it was replaced itself. */
export async function restoreReplaced(change: Change, member: Member, taken: Source): Promise<void> {
  const successor = taken.facts.revoked?.replaced_by;
  for (const source of member.sources.filter(({ facts }) => facts.revoked?.replaced_by === taken.id)) {
    const { revoked } = source.facts;
    source.facts.revoked = successor && revoked ? { ...revoked, replaced_by: successor } : undefined;
    await saveSource(change, source);
    await settleGrant(change, member, source.plan_id);
  }
}
