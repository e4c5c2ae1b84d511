import { daysAfter } from '../../../shared/calendar.ts';
import type { Change } from '../../platform/context.ts';
import { storeAll } from '../../platform/database/bulk.ts';
import {
  announce,
  type BulkPlan,
  entitlementIdsOf,
  extendEntitlements,
  type Provisioner,
  type Renewed,
  type RoutineRenewal,
} from '../entitlements/index.ts';
import { licensedAmong } from '../licensing/index.ts';
import { extendHistory, isExtendable, type StoredHistory } from '../orders/index.ts';
import { RENEWED } from './events.ts';
import { CARRY } from './follow-mode.ts';
import { type Followed, NOTHING } from './followed.ts';

// A short cut for the billing run. It must leave what `followPayments` would have left.

const isCalm = ({ bills, deleted, is_ending }: Followed) =>
  !is_ending && deleted === null && Object.values(bills).every(({ standing }) => standing === 'recovered');

async function readKnown({ db }: Change, renewals: RoutineRenewal[]) {
  const ids = entitlementIdsOf(renewals);
  const states = await db.selectFrom('gh_renewal_states').selectAll().where('entitlement_id', 'in', ids).execute();
  const terms = await db
    .selectFrom('gh_entitlement_histories')
    .selectAll()
    .where('entitlement_id', 'in', ids)
    .execute();
  const refs = renewals.map(({ before }) => before.subscription_ref);
  const asked = await db
    .selectFrom('gh_end_requests')
    .select('subscription_ref')
    .where('subscription_ref', 'in', refs)
    .where('state', '=', 'asked')
    .execute();
  const licensed = await licensedAmong(db, ids);
  const unlicensed = terms.filter(({ entitlement_id }) => !licensed.has(entitlement_id));
  return {
    licensed,
    asked: new Set<string | null>(asked.map(({ subscription_ref }) => subscription_ref)),
    followed: new Map<number, Followed>(states.map(({ entitlement_id, state }) => [entitlement_id, JSON.parse(state)])),
    histories: new Map<number, StoredHistory>(
      unlicensed.map(({ entitlement_id, history }) => [entitlement_id, JSON.parse(history)]),
    ),
  };
}

export async function planOwnRenewals(change: Change, renewals: RoutineRenewal[]): Promise<BulkPlan> {
  const { db, now } = change;
  const { licensed, asked, followed, histories } = await readKnown(change, renewals);
  const { timeZone } = await change.site();
  const isFit = (renewal: RoutineRenewal) => {
    const { id, subscription_ref, variation_id } = renewal.before;
    const [known, history] = [followed.get(id), histories.get(id)];
    const hasTerm = history
      ? history.applied.variation_id === variation_id && isExtendable(history, renewal, now, timeZone)
      : licensed.has(id);
    return hasTerm && (!known || isCalm(known)) && !asked.has(subscription_ref);
  };
  return {
    unfit: entitlementIdsOf(renewals.filter((renewal) => !isFit(renewal))),
    async apply(all) {
      const states = [];
      const terms = [];
      for (const renewed of all) {
        const { after, lineId, orderRef: order } = renewed;
        const [known = NOTHING, history] = [followed.get(after.id), histories.get(after.id)];
        states.push({ entitlement_id: after.id, state: JSON.stringify({ ...known, lines: [...known.lines, lineId] }) });
        if (history) terms.push({ entitlement_id: after.id, history: extendHistory(history, renewed, now).history });
        await announce(change, after, RENEWED, { because: `Order ${order} renewed it.`, details: { order } });
      }
      await storeAll(db, 'gh_renewal_states', states, ['state']);
      await storeAll(db, 'gh_entitlement_histories', terms, ['history']);
    },
  };
}

const oneByOne = (change: Change, provisioners: Provisioner[], provisioner: Provisioner): BulkPlan => ({
  async apply(renewed) {
    for (const { before, after, orderRef } of renewed) {
      await provisioner.follow(change, after, before);
      await provisioner.followPayments?.(change, after, provisioners);
      await provisioner.followOrder?.(change, orderRef, provisioners);
    }
  },
});

/** Gives those that can be renewed together, and the step that does so once their lines are stored. */
export async function planRenewals<Renewal extends RoutineRenewal>(
  change: Change,
  provisioners: Provisioner[],
  renewals: Renewal[],
) {
  const plans: BulkPlan[] = [];
  for (const provisioner of renewals.length > 0 ? provisioners : [])
    plans.push((await provisioner.planRenewals?.(change, renewals)) ?? oneByOne(change, provisioners, provisioner));
  const unfit = new Set(plans.flatMap((plan) => plan.unfit ?? []));
  const fit = renewals.filter(({ before }) => !unfit.has(before.id));

  async function extend(lineIds: number[]): Promise<void> {
    const extended = await extendEntitlements(
      change,
      fit.map(({ before, until }) => [
        before,
        { expires_at: until, carried_until: daysAfter(until, CARRY.awaitingCharge) },
      ]),
    );
    const renewed = fit.map(
      (renewal, index) => ({ ...renewal, after: extended[index], lineId: lineIds[index] }) as Renewed,
    );
    for (const plan of plans) await plan.apply?.(renewed);
  }
  return { fit, extend };
}
