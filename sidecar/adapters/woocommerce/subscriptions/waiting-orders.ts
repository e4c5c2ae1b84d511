import { selectEntitlements } from '../../../modules/entitlements/index.ts';
import {
  couldWinBack,
  entitlementsPaidBy,
  findOrder,
  importedEntitlementsOf,
  type OrderSnapshot,
} from '../../../modules/orders/index.ts';
import type { Change } from '../../../platform/context.ts';
import { sha256 } from '../../../platform/crypto.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { refOf } from '../fields.ts';
import type { WooOrder } from '../order.ts';
import { continuedIds, type Family } from './relations.ts';
import type { WooSubscription } from './subscription.ts';

export const RESUME_JOB = 'woocommerce.resume_order';

/** Long enough for the sweep to find whatever is missing, several times over. */
const PATIENCE_MS = 60 * 60_000;

/** WooCommerce sends an order's and its subscription's webhooks within a run or two of its scheduler. */
const SHORT_PATIENCE_MS = 10 * 60_000;

/** In place of the id of a subscription that the order may have begun. */
export const UNNAMED = 0;

async function hasHistory(db: Db, { id, parent_id }: WooSubscription): Promise<boolean> {
  if (parent_id === 0 || (await findOrder(db, refOf(parent_id)))?.paid_at) return true;
  const billed = await entitlementsPaidBy(db, 'subscription_ref', refOf(id));
  return billed.length > 0 || (await importedEntitlementsOf(db, refOf(parent_id))).length > 0;
}

/** The id of a subscription of which too little is known to read the order. Once overdue, it need only be known. */
export async function awaitedSubscription(db: Db, family: Family, isOverdue: boolean): Promise<number | undefined> {
  for (const id of continuedIds(family)) {
    const subscription = family.continued.get(id);
    if (!subscription || !(isOverdue || (await hasHistory(db, subscription)))) return id;
  }
  // It begins a new subscription too, whose id it does not say.
  return family.begun.length === 0 && !isOverdue ? family.resubscribes : undefined;
}

const isSoldBySubscription = async (db: Db, productId: number) =>
  (await selectEntitlements(db)
    .where('product_id', '=', productId)
    .where('subscription_ref', 'like', 'woocommerce:%')
    .limit(1)
    .executeTakeFirst()) !== undefined;

/** A webhook does not say that its order begins a subscription. That matters beforehand only for a win-back. */
export async function mayBeWinBack(change: Change, snapshot: OrderSnapshot, family: Family): Promise<boolean> {
  const { db } = change;
  if (family.begun.length > 0 || continuedIds(family).length > 0) return false;
  if ((await findOrder(db, snapshot.ref))?.paid_at) return false;
  const lines = [];
  for (const line of snapshot.lines) {
    if (!line.continues && (await isSoldBySubscription(db, line.productId))) lines.push(line);
  }
  return couldWinBack(change, snapshot, lines);
}

export async function keepWaiting(change: Change, order: WooOrder, subscriptionId: number): Promise<void> {
  const payload = JSON.stringify(order);
  const row = { digest: sha256(payload), order_id: order.id, subscription_id: subscriptionId, payload };
  if (await insertUnlessDuplicate(change.db.insertInto('gh_woocommerce_waiting_orders').values(row))) {
    const isNamed = subscriptionId !== UNNAMED;
    const subscription = isNamed ? refOf(subscriptionId) : null;
    await change.audit('order.waiting', `order:${refOf(order.id)}`, { subscription });
    const overdueAt = new Date(change.now.getTime() + (isNamed ? PATIENCE_MS : SHORT_PATIENCE_MS));
    await change.schedule(RESUME_JOB, { digest: row.digest, is_overdue: true }, overdueAt);
  }
}

/** Has the orders that wait for the subscription, or that began it, looked at again. */
export async function wakeWaiting(change: Change, { id, parent_id }: WooSubscription): Promise<void> {
  const rows = await change.db
    .selectFrom('gh_woocommerce_waiting_orders')
    .select('digest')
    .where((eb) => eb.or([eb('subscription_id', '=', id), eb('order_id', '=', parent_id)]))
    .orderBy('order_id')
    .execute();
  for (const { digest } of rows) await change.schedule(RESUME_JOB, { digest });
}

export async function findWaiting(db: Db, digest: string): Promise<WooOrder | undefined> {
  const row = await db
    .selectFrom('gh_woocommerce_waiting_orders')
    .select('payload')
    .where('digest', '=', digest)
    .executeTakeFirst();
  return row && JSON.parse(row.payload);
}

export async function stopWaiting(db: Db, digest: string): Promise<void> {
  await db.deleteFrom('gh_woocommerce_waiting_orders').where('digest', '=', digest).execute();
}
