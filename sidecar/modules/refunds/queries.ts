import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { type Entitlement, entitlementCodeColumn, lockEntitlement, selectEntitlements } from '../entitlements/index.ts';
import { lockOrderByRef, type Payment, paymentsOf } from '../orders/index.ts';
import { type Balance, balanceOf } from './balance.ts';
import type { RefundStatus } from './statuses.ts';
import type { Refund } from './tables.ts';

export type CodedRefund = Refund & { entitlement_code: string };

export const selectRefunds = (db: Db) =>
  db.selectFrom('gh_refunds').selectAll().select(entitlementCodeColumn(db, 'gh_refunds.entitlement_id'));

export async function requireRefund(db: Db, id: number): Promise<CodedRefund> {
  const refund = await selectRefunds(db).where('id', '=', id).executeTakeFirst();
  if (!refund) throw notFound(`Refund ${id}`);
  return refund;
}

/** A payment with all that bears on refunding it. */
export interface Account {
  entitlement: Entitlement;
  payment: Payment;
  refundsOfOrder: CodedRefund[];
  balance: Balance;
}

export async function readAccount(db: Db, entitlement: Entitlement, payment: Payment): Promise<Account> {
  const refundsOfOrder = await selectRefunds(db).where('order_ref', '=', payment.orderRef).execute();
  return { entitlement, payment, refundsOfOrder, balance: balanceOf(payment, refundsOfOrder) };
}

type PaymentKey = Pick<Refund, 'entitlement_id' | 'order_ref' | 'order_line_id'>;

/** Locks the order and then the entitlement, as a store's report does. Every change of a request holds the latter. */
export async function lockAccount(db: Db, { entitlement_id, order_ref, order_line_id }: PaymentKey): Promise<Account> {
  await lockOrderByRef(db, order_ref);
  const entitlement = await lockEntitlement(db, entitlement_id);
  const payment = (await paymentsOf(db, entitlement)).find(({ lineId }) => lineId === order_line_id);
  if (!payment) throw notFound(`Payment ${order_line_id}`);
  return readAccount(db, entitlement, payment);
}

export async function lockRefund(db: Db, id: number): Promise<Account & { refund: CodedRefund }> {
  const account = await lockAccount(db, await requireRefund(db, id));
  return { ...account, refund: await requireRefund(db, id) };
}

export function searchRefunds(
  db: Db,
  { status, entitlement_code }: { status?: RefundStatus; entitlement_code?: string },
) {
  const found = status ? selectRefunds(db).where('status', '=', status) : selectRefunds(db);
  if (!entitlement_code) return found;
  const named = selectEntitlements(db).clearSelect().select('id').where('code', '=', entitlement_code);
  return found.where('entitlement_id', 'in', named);
}
