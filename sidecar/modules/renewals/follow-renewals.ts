import { isDeepStrictEqual } from 'node:util';
import type { Change } from '../../platform/context.ts';
import { announce, type Entitlement, type Provisioner } from '../entitlements/index.ts';
import { licenseHistoriesOf } from '../licensing/index.ts';
import { type LaterPayment, laterPaymentsOf, predatesImport } from '../orders/index.ts';
import { mustStopByPolicy, STOP_BY_POLICY } from './auto-renew.ts';
import { type Billing, readBilling } from './billing.ts';
import { RENEWAL_REVERTED, RENEWED } from './events.ts';
import { followMode } from './follow-mode.ts';
import { billedItem, followPlan } from './follow-plan.ts';
import { deletionOf, followRecovery } from './follow-recovery.ts';
import { type Followed, readFollowed, saveFollowed } from './followed.ts';
import { keyOf } from './judge-bills.ts';
import { findTermHistory, followTerm } from './term.ts';

const billsAsFollowed = ({ bills }: Billing): Followed['bills'] =>
  Object.fromEntries(
    bills.map((bill) => [
      keyOf(bill),
      { standing: bill.standing, attempts: bill.attempts, due: bill.due?.at.getTime() ?? null },
    ]),
  );

async function announceRenewals(
  change: Change,
  entitlement: Entitlement,
  payments: LaterPayment[],
  known: Followed,
  next: Followed,
) {
  for (const paid of payments) {
    const { lineId, kind, period, orderRef: order, isVoid } = paid;
    const addsTime = (kind === 'renewal' || kind === 'switch') && period?.value !== 0;
    if (!addsTime || known.lines.includes(lineId) === next.lines.includes(lineId)) continue;
    const details = { order };
    if (isVoid)
      await announce(change, entitlement, RENEWAL_REVERTED, {
        because: `Order ${order} no longer pays for it.`,
        details,
      });
    else if (!(await predatesImport(change.db, entitlement, paid)))
      await announce(change, entitlement, RENEWED, { because: `Order ${order} renewed it.`, details });
  }
  if (next.gifts > known.gifts)
    await announce(change, entitlement, RENEWED, {
      because: 'It was renewed without a payment.',
      details: { order: null },
    });
}

/** Brings an entitlement in line with its renewals, its subscription and that one's bills. Safe to repeat. */
export async function followRenewals(
  change: Change,
  entitlement: Entitlement,
  provisioners: Provisioner[],
): Promise<undefined> {
  const { db } = change;
  const payments = await laterPaymentsOf(db, entitlement.id);
  const ofLicenses = await licenseHistoriesOf(db, entitlement);
  let current = ofLicenses ? entitlement : await followTerm(change, provisioners, entitlement, payments);
  const histories = ofLicenses ?? [(await findTermHistory(db, current)) ?? []].flat();
  const billing = await readBilling(change, current, payments, histories);

  const known = await readFollowed(db, current);
  const { ref, renewals, gifts, isDropped } = billing;
  const item = await billedItem(db, current, billing);
  const isNewlyPaid = renewals.some(({ lineId }) => !known.lines.includes(lineId));
  const next: Followed = {
    lines: renewals.map(({ lineId }) => lineId),
    gifts: gifts.length,
    bills: billsAsFollowed(billing),
    deleted: deletionOf(billing) ? ref : null,
    plan: item || isDropped ? JSON.stringify([ref, item?.variation_id, item?.quantity]) : known.plan,
    is_ending: known.is_ending && !isNewlyPaid,
  };
  // Saved first, because a win-back provisions the entitlement again, which comes back here.
  if (!isDeepStrictEqual(known, next)) await saveFollowed(db, current, next);

  if (next.plan !== known.plan) current = await followPlan(change, provisioners, current, ref, item);
  current = await followMode(change, provisioners, current, billing, next);
  const isNewlyRenewed = isNewlyPaid || next.gifts > known.gifts;
  current = await followRecovery({ change, provisioners, billing, known }, current, isNewlyRenewed);
  await announceRenewals(change, current, payments, known, next);
  // By a job, since a backfill drops the events of its own changes.
  if (mustStopByPolicy(current, billing)) await change.schedule(STOP_BY_POLICY, { id: current.id });
  return undefined;
}
