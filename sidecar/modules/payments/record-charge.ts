import type { Change } from '../../platform/context.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { followOrder } from './follow-order.ts';
import { lockNames } from './locks.ts';
import { candidatesFor, refsOf, selectCharges } from './match.ts';
import type { Charge } from './tables.ts';

export const PAYMENT_REFUNDED = 'payment.refunded';

/** What one event says of a charge. Anything but the first three fields may be unknown to it. */
export interface ChargeReport {
  ref: string;
  billingEntity: string;
  currency: string;
  intentRef?: string;
  amount?: bigint;
  /** All that was refunded so far. */
  refunded?: bigint;
  /** A time by which it had succeeded. */
  paidAt?: Date;
  failure?: string;
  /** An order's reference or fingerprint. */
  namedOrder?: string;
}

const larger = (known: number | string, reported = 0n) => (reported > BigInt(known) ? reported : BigInt(known));

/** Reports only add to what is known, so their order does not matter. */
export async function saveCharge(change: Change, report: ChargeReport): Promise<Charge> {
  const { db } = change;
  const { ref, currency, billingEntity, paidAt } = report;
  await db
    .insertInto('gh_charges')
    .values({ ref, currency, billing_entity: billingEntity, amount: 0n, refunded: 0n })
    .onDuplicateKeyUpdate({ ref })
    .execute();
  const find = () => selectCharges(db).where('ref', '=', ref).executeTakeFirstOrThrow();
  const known = await find();
  const merged = {
    intent_ref: known.intent_ref ?? report.intentRef ?? null,
    amount: larger(known.amount, report.amount),
    refunded: larger(known.refunded, report.refunded),
    paid_at: paidAt && !(known.paid_at && known.paid_at < paidAt) ? paidAt : known.paid_at,
    failure: known.failure ?? report.failure ?? null,
    named_order: known.named_order ?? report.namedOrder ?? null,
    // A dispute's currency can differ from its charge's.
    ...(report.amount !== undefined && { currency }),
  };
  await db.updateTable('gh_charges').set(merged).where('ref', '=', ref).execute();

  if (merged.failure !== known.failure)
    await change.audit('payment.failed', `payment:${ref}`, { reason: merged.failure });
  if (merged.refunded > BigInt(known.refunded)) {
    const details = { payment: ref, refunded: Number(merged.refunded), amount: Number(merged.amount), currency };
    await change.audit(PAYMENT_REFUNDED, `payment:${ref}`, details);
    await change.publish(PAYMENT_REFUNDED, details);
  }
  return find();
}

/** An order that is not known yet finds the charge when it comes. */
export async function followCharge(change: Change, provisioners: Provisioner[], charge: Charge): Promise<void> {
  await lockNames(change.db, [...refsOf(charge), charge.named_order]);
  for (const orderRef of await candidatesFor(change.db, charge)) await followOrder(change, orderRef, provisioners);
}

export async function recordCharge(change: Change, provisioners: Provisioner[], report: ChargeReport): Promise<void> {
  await followCharge(change, provisioners, await saveCharge(change, report));
}
