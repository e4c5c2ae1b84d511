import { sql } from 'kysely';
import type { Period } from '../../../shared/calendar.ts';
import type { Db } from '../../platform/database/tables.ts';
import { type Entitlement, findEntitlement, selectEntitlements } from '../entitlements/index.ts';
import { stateOf } from './order-state.ts';
import type { StoredLine } from './tables.ts';

export const periodOf = ({ period_unit, period_value }: StoredLine): Period | undefined =>
  period_unit ? { unit: period_unit, value: period_value ?? 0 } : undefined;

/** The number in a reference like `woocommerce:12`. */
export function storeIdOf(ref: string | null | undefined): number | null {
  const digits = /:(\d{1,15})$/.exec(ref ?? '')?.[1];
  return digits ? Number(digits) : null;
}

/** The order line that gave the entitlement. */
export async function findLineOf(db: Db, { order_line_id }: Entitlement): Promise<StoredLine | undefined> {
  if (order_line_id === null) return undefined;
  return db.selectFrom('gh_order_lines').selectAll().where('id', '=', order_line_id).executeTakeFirst();
}

/** Whether the sale was made under another system. Its `created_at` is then the time of the import. */
export async function isImported(db: Db, entitlement: Entitlement): Promise<boolean> {
  const line = await findLineOf(db, entitlement);
  return line ? line.adopted === 1 : entitlement.order_ref !== null;
}

export function importedEntitlementsOf(db: Db, orderRef: string): Promise<Entitlement[]> {
  const soldHere = db
    .selectFrom('gh_order_lines')
    .select('gh_order_lines.id')
    .where('gh_order_lines.id', '=', sql.ref<number>('gh_entitlements.order_line_id'))
    .where('adopted', '=', 0);
  return selectEntitlements(db)
    .where('order_ref', '=', orderRef)
    .where((eb) => eb.not(eb.exists(soldHere)))
    .orderBy('id')
    .execute();
}

export const selectLinesWithOrders = (db: Db) =>
  db.selectFrom('gh_order_lines').innerJoin('gh_orders', 'gh_orders.id', 'gh_order_lines.order_id');

/** The lines that continue the entitlement or once did, and one more if it is named. */
export function selectLinesOf(db: Db, entitlementId: number, alsoLineId?: number | null) {
  const lineIds = db.selectFrom('gh_order_lines').select('id');
  const continuing = lineIds
    .where('continued_entitlement_id', '=', entitlementId)
    .union(db.selectFrom('gh_moved_lines').select('order_line_id as id').where('entitlement_id', '=', entitlementId));
  const ids = alsoLineId ? continuing.union(lineIds.where('id', '=', alsoLineId)) : continuing;
  return selectLinesWithOrders(db).innerJoin(ids.as('own'), 'own.id', 'gh_order_lines.id');
}

/**
 * The lines that renewed or upgraded the entitlement, oldest first. One is void while its money is not the seller's,
 * or pays for an heir.
 */
export async function laterPaymentsOf(db: Db, entitlementId: number) {
  const rows = await selectLinesOf(db, entitlementId)
    .selectAll('gh_order_lines')
    .select(['ref', 'paid_at', 'paid_seen_at', 'cancelled_seen_at', 'refunded_seen_at'])
    .orderBy('paid_at')
    .orderBy('gh_order_lines.id')
    .execute();
  const entitlement = rows.length > 0 ? await findEntitlement(db, entitlementId) : undefined;
  // An heir's own sale has overtaken earlier billing periods and upgrades.
  const isOvertaken = ({ paid_at, subscription_ref, continues_as }: (typeof rows)[number]) =>
    entitlement?.heir_of &&
    (paid_at as Date) < entitlement.starts_at &&
    (subscription_ref !== null || continues_as === 'upgrade' || continues_as === 'replacement');
  return rows
    .filter((row) => !isOvertaken(row))
    .map((row) => ({
      lineId: row.id,
      orderRef: row.ref,
      kind: row.continues_as ?? 'renewal',
      variationId: row.variation_id,
      quantity: row.quantity,
      paidAt: row.paid_at as Date,
      period: periodOf(row),
      dates: row.paid_until && { from: row.paid_from?.getTime() ?? null, until: row.paid_until.getTime() },
      subscriptionRef: row.subscription_ref,
      isMoved: row.continued_entitlement_id !== entitlementId,
      isVoid:
        stateOf(row) !== 'paid' ||
        row.refunded === 1 ||
        row.quantity === 0 ||
        row.continued_entitlement_id !== entitlementId,
    }));
}
export type LaterPayment = Awaited<ReturnType<typeof laterPaymentsOf>>[number];

/** The ids of the entitlements that these lines gave or continued, lowest first. */
export async function entitlementsPaidBy(db: Db, column: 'ref' | 'subscription_ref', ref: string): Promise<number[]> {
  const rows = await selectLinesWithOrders(db)
    .leftJoin('gh_entitlements', 'gh_entitlements.order_line_id', 'gh_order_lines.id')
    .select(['gh_entitlements.id', 'continued_entitlement_id'])
    .where(column === 'ref' ? 'gh_orders.ref' : 'gh_order_lines.subscription_ref', '=', ref)
    .execute();
  return [...new Set(rows.flatMap((row) => row.id ?? row.continued_entitlement_id ?? []))].sort((a, b) => a - b);
}
