import type { Change } from '../../platform/context.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { type ChargeReport, followCharge, saveCharge } from './record-charge.ts';
import { DISPUTE_STATES, type Dispute } from './tables.ts';
import { presentDispute } from './views.ts';

export type DisputeReport = Pick<Dispute, 'ref' | 'state' | 'reason' | 'opened_at' | 'seen_at'> & {
  amount: bigint;
  charge: Pick<ChargeReport, 'ref' | 'intentRef' | 'billingEntity' | 'currency'>;
};

export const disputeEvent = (state: Dispute['state']) => `dispute.${state === 'open' ? 'opened' : state}`;

const isAhead = (report: DisputeReport, known: Dispute) =>
  (report.seen_at.getTime() - known.seen_at.getTime() ||
    DISPUTE_STATES.indexOf(report.state) - DISPUTE_STATES.indexOf(known.state)) > 0;

/** The newest report stands, whenever it arrives. */
export async function recordDispute(change: Change, provisioners: Provisioner[], report: DisputeReport): Promise<void> {
  const { db } = change;
  const { charge: named, ...fields } = report;
  // Saving the charge takes its lock, so reports on its disputes take turns.
  const charge = await saveCharge(change, { ...named, paidAt: report.opened_at });
  const select = db.selectFrom('gh_disputes').selectAll().where('ref', '=', report.ref);
  const known = await select.executeTakeFirst();
  const stands = !known || isAhead(report, known);
  if (stands) {
    const row = { ...fields, charge_ref: charge.ref, billing_entity: named.billingEntity, currency: named.currency };
    await db.insertInto('gh_disputes').values(row).onDuplicateKeyUpdate(row).execute();
  }
  await followCharge(change, provisioners, charge);
  if (!stands || known?.state === report.state) return;

  const dispute = presentDispute(await select.executeTakeFirstOrThrow());
  await change.audit(disputeEvent(report.state), `dispute:${report.ref}`, { order: dispute.order });
  await change.publish(disputeEvent(report.state), { dispute });
}
