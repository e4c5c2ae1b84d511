import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import { announce, type Entitlement, type Why } from '../entitlements/index.ts';
import type { CodedRefund } from './queries.ts';
import { eventOf, NEXT_STATUSES, type RefundStatus } from './statuses.ts';
import type { Refund } from './tables.ts';
import { factsOf } from './view.ts';

/** The caller holds the entitlement's lock. */
export interface Held {
  entitlement: Entitlement;
  refund: CodedRefund;
}

export const announceRefund = (change: Change, { entitlement, refund }: Held, type: string, why: Why) =>
  announce(change, entitlement, type, { ...why, details: { refund: factsOf(refund) } });

export function requireMove({ id, status }: Refund, to: RefundStatus): void {
  if (!NEXT_STATUSES[status].includes(to))
    throw new Refusal(409, 'invalid_transition', `Refund ${id} is ${status}, so it cannot become ${to}.`);
}

/** The only way in which a request's status changes. */
export async function moveRefund(
  change: Change,
  { entitlement, refund }: Held,
  fields: Partial<Refund> & Pick<Refund, 'status'>,
  why: Why,
): Promise<CodedRefund> {
  requireMove(refund, fields.status);
  const changed = { ...fields, updated_at: change.now };
  await change.db.updateTable('gh_refunds').set(changed).where('id', '=', refund.id).execute();
  const moved = { ...refund, ...changed };
  await announceRefund(change, { entitlement, refund: moved }, eventOf(moved.status), why);
  return moved;
}

export const supersede = (change: Change, held: Held) =>
  moveRefund(change, held, { status: 'superseded' }, { because: 'The payment was refunded or voided in the store.' });
