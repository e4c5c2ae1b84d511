import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import {
  applyTrigger,
  type Entitlement,
  findEntitlement,
  followPayments,
  liftSuspension,
  lockEntitlement,
  type Provisioner,
  stopBilling,
  suspendEntitlement,
} from '../entitlements/index.ts';
import { entitlementsPaidBy, findLineOf, findOrder, paymentsOf } from '../orders/index.ts';
import type { Charge, Dispute } from './tables.ts';

const whyOf = ({ ref, state, order_ref }: Dispute) => ({
  because: `Dispute ${ref} over the payment of ${order_ref} was ${state === 'open' ? 'opened' : state}.`,
  details: { dispute: ref },
});

const appliedTo = (db: Db, entitlementId: number) =>
  db.selectFrom('gh_disputed_entitlements').selectAll().where('entitlement_id', '=', entitlementId).execute();

/** A bank can overturn its verdict. What became of the order meanwhile still holds. */
async function undoLoss(change: Change, provisioners: Provisioner[], entitlement: Entitlement, dispute: Dispute) {
  const { db } = change;
  if ((await appliedTo(db, entitlement.id)).some(({ state }) => state === 'lost')) return;
  const current = await applyTrigger(change, provisioners, entitlement, 'dispute_reversed', whyOf(dispute));
  const line = await findLineOf(db, current);
  const state = line?.refunded ? 'refunded' : (await findOrder(db, current.order_ref ?? ''))?.state;
  if (state === 'refunded' || state === 'cancelled')
    await applyTrigger(change, provisioners, current, `order_${state}`);
  else await followPayments(change, provisioners, current);
}

/** False when the entitlement already knew. */
async function applyDispute(
  change: Change,
  provisioners: Provisioner[],
  id: number,
  dispute: Dispute,
): Promise<boolean> {
  const { db } = change;
  const { ref, state, opened_at } = dispute;
  let current = await lockEntitlement(db, id);
  const before = (await appliedTo(db, id)).find(({ dispute_id }) => dispute_id === dispute.id)?.state;
  if (before === state) return false;
  await db
    .insertInto('gh_disputed_entitlements')
    .values({ entitlement_id: id, dispute_id: dispute.id, state })
    .onDuplicateKeyUpdate({ state })
    .execute();

  const suspension = { reason: 'dispute', ref, ...whyOf(dispute) } as const;
  if (state === 'lost') current = await applyTrigger(change, provisioners, current, 'dispute_lost', whyOf(dispute));
  current =
    state === 'open'
      ? await suspendEntitlement(change, provisioners, current, { ...suspension, since: opened_at })
      : await liftSuspension(change, provisioners, current, suspension);
  if (before === 'lost') await undoLoss(change, provisioners, current, dispute);
  return true;
}

/** A payment that has gone to an heir takes its dispute along. */
async function releaseOthers(change: Change, provisioners: Provisioner[], dispute: Dispute, paidIds: number[]) {
  const { db } = change;
  const applied = await db
    .selectFrom('gh_disputed_entitlements')
    .selectAll()
    .where('dispute_id', '=', dispute.id)
    .execute();
  for (const { entitlement_id, dispute_id } of applied.filter((row) => !paidIds.includes(row.entitlement_id))) {
    const entitlement = await lockEntitlement(db, entitlement_id);
    const payments = await paymentsOf(db, entitlement);
    if (!payments.some(({ orderRef, isMoved }) => isMoved && orderRef === dispute.order_ref)) continue;
    await db
      .deleteFrom('gh_disputed_entitlements')
      .where((eb) => eb.and({ entitlement_id, dispute_id }))
      .execute();
    const because = `Order ${dispute.order_ref} no longer pays for it.`;
    await liftSuspension(change, provisioners, entitlement, { reason: 'dispute', ref: dispute.ref, because });
  }
}

/** After all are cancelled, since a subscription is ended only with the last thing that it pays for. */
async function stopSubscriptions(change: Change, ids: number[], dispute: Dispute): Promise<void> {
  const stopped = new Set<string | null>();
  for (const id of ids) {
    const entitlement = await findEntitlement(change.db, id);
    if (!entitlement || stopped.has(entitlement.subscription_ref)) continue;
    stopped.add(entitlement.subscription_ref);
    await stopBilling(change, entitlement, 'now', whyOf(dispute));
  }
}

/** Lets everything that the order gave or renewed follow the disputes over its charges. */
export async function applyDisputes(change: Change, provisioners: Provisioner[], orderRef: string, charges: Charge[]) {
  const { db } = change;
  const refs = charges.map(({ ref }) => ref);
  const disputes = await db
    .selectFrom('gh_disputes')
    .selectAll()
    .where('charge_ref', 'in', refs)
    .orderBy('id')
    .execute();
  if (disputes.length === 0) return;
  await db.updateTable('gh_disputes').set({ order_ref: orderRef }).where('charge_ref', 'in', refs).execute();

  const ids = await entitlementsPaidBy(db, 'ref', orderRef);
  for (const dispute of disputes.map((row) => ({ ...row, order_ref: orderRef }))) {
    await releaseOthers(change, provisioners, dispute, ids);
    const changed = [];
    for (const id of ids) {
      if (await applyDispute(change, provisioners, id, dispute)) changed.push(id);
    }
    if (dispute.state === 'lost') await stopSubscriptions(change, changed, dispute);
  }
}
