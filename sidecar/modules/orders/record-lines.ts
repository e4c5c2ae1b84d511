import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import {
  amendEntitlement,
  applyTrigger,
  type Entitlement,
  lockEntitlementsOfOrder,
  type Provisioner,
  type Trigger,
} from '../entitlements/index.ts';
import { bought, fulfilLine, type PaidOrder } from './fulfil-line.ts';
import { splitImportedBundles } from './imported-bundles.ts';
import type { OrderLine } from './snapshot.ts';
import type { StoredLine } from './tables.ts';

const amountsOf = ({ total, tax = 0n, refundedTotal = 0n }: OrderLine) => ({
  total,
  tax,
  refunded_total: refundedTotal,
});

export function rowOfLine(orderId: number, line: OrderLine) {
  const { dates } = line;
  return {
    ...bought(line),
    order_id: orderId,
    store_line_id: line.id,
    ...amountsOf(line),
    refunded: Number(line.isRefunded),
    continued_entitlement_id: null,
    continues_as: null,
    adopted: 0,
    subscription_ref: line.subscriptionRef ?? null,
    period_unit: line.period?.unit ?? null,
    period_value: line.period?.value ?? null,
    paid_from: dates?.from ? new Date(dates.from) : null,
    paid_until: dates ? new Date(dates.until) : null,
    share: line.share ?? null,
    price: line.price ?? null,
    is_trial: Number(line.isTrial ?? false),
    parts: line.parts ? JSON.stringify(line.parts) : null,
  };
}

async function storeLine({ db }: Change, order: PaidOrder, line: OrderLine): Promise<StoredLine> {
  const id = await insertedId(db.insertInto('gh_order_lines').values(rowOfLine(order.id, line)));
  return db.selectFrom('gh_order_lines').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
}

/** The price follows the newest snapshot, and the refunded amount only grows. */
async function followAmounts({ db }: Change, order: PaidOrder, stored: StoredLine, line: OrderLine): Promise<void> {
  const { refunded_total, ...price } = amountsOf(line);
  const isRefundedFurther = refunded_total > BigInt(stored.refunded_total);
  if (order.age !== 'newer' && !isRefundedFurther) return;
  await db
    .updateTable('gh_order_lines')
    .set({ ...(order.age === 'newer' && price), ...(isRefundedFurther && { refunded_total }) })
    .where('id', '=', stored.id)
    .execute();
}

/** `line` is undefined when the snapshot no longer has it. Only a change acts, so an admin's decision stands. */
async function followLine(
  change: Change,
  provisioners: Provisioner[],
  order: PaidOrder,
  { stored, line, entitlement }: { stored: StoredLine; line?: OrderLine; entitlement?: Entitlement },
): Promise<void> {
  const quantity = order.age === 'newer' ? (line?.quantity ?? 0) : stored.quantity;
  const refunded = stored.refunded || Number(line?.isRefunded ?? false);
  if (quantity === stored.quantity && refunded === stored.refunded) return;
  await change.db.updateTable('gh_order_lines').set({ quantity, refunded }).where('id', '=', stored.id).execute();
  if (!entitlement) return;

  const isResized = quantity > 0 && quantity !== entitlement.quantity;
  let current = isResized ? await amendEntitlement(change, provisioners, entitlement, { quantity }) : entitlement;
  const triggers: Trigger[] = [];
  if (quantity === 0) triggers.push('line_removed');
  if (stored.quantity === 0 && quantity > 0) triggers.push('line_restored', order.trigger);
  if (refunded !== stored.refunded) triggers.push('order_refunded');
  for (const trigger of triggers) current = await applyTrigger(change, provisioners, current, trigger);
}

/** Fulfils each line once, and follows later edits. An older snapshot can only add news of a refund. */
export async function recordLines(change: Change, provisioners: Provisioner[], order: PaidOrder, lines: OrderLine[]) {
  const storedLines = await change.db
    .selectFrom('gh_order_lines')
    .selectAll()
    .where('order_id', '=', order.id)
    .execute();
  const entitlements = await lockEntitlementsOfOrder(change.db, order.ref);
  const fulfilled = storedLines
    .map((stored) => ({ stored, entitlement: entitlements.find(({ order_line_id }) => order_line_id === stored.id) }))
    .filter(({ stored, entitlement }) => entitlement || stored.continued_entitlement_id !== null);
  const fulfilledIds = new Set(fulfilled.map(({ stored }) => stored.store_line_id));
  const current = await splitImportedBundles(change.db, order.ref, lines, fulfilledIds);
  const linesById = new Map(current.map((line) => [line.id, line]));

  for (const known of fulfilled) {
    const line = linesById.get(known.stored.store_line_id);
    if (line) await followAmounts(change, order, known.stored, line);
    await followLine(change, provisioners, order, { ...known, line });
  }
  if (order.age === 'older') return;
  for (const line of current.filter(({ id }) => !fulfilledIds.has(id))) {
    const stored =
      storedLines.find(({ store_line_id }) => store_line_id === line.id) ?? (await storeLine(change, order, line));
    await fulfilLine(change, provisioners, { order, line, stored });
  }
}
