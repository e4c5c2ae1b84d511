import type { Change } from '../../platform/context.ts';
import { storeAll } from '../../platform/database/bulk.ts';
import { insertedId, keepExistingId } from '../../platform/database/insert.ts';
import { Refusal } from '../../platform/errors.ts';
import { ensureCustomer, organizationOfBuyer } from '../customers/index.ts';
import { amendEntitlement, lockEntitlementsOfOrder, type Provisioner, type Trigger } from '../entitlements/index.ts';
import { lockOrderById } from './find-order.ts';
import { followContinued, followRefund, followTakenBack, recordSighting, tagOrder } from './follow-order.ts';
import type { PaidOrder } from './fulfil-line.ts';
import { showsPayment } from './order-state.ts';
import { addPaymentRefs } from './payment-refs.ts';
import { recordLines } from './record-lines.ts';
import type { OrderSnapshot } from './snapshot.ts';
import type { StoredOrder } from './tables.ts';

type Opening = Pick<OrderSnapshot, 'ref' | 'fingerprint' | 'currency' | 'total'>;

// The upsert takes the row's lock, so simultaneous deliveries of one order take turns from here on.
async function lockOrder({ db, now }: Change, { ref, fingerprint, currency, total }: Opening) {
  const id = await insertedId(
    db
      .insertInto('gh_orders')
      .values({ ref, fingerprint, currency, total, refunded_total: 0n, created_at: now })
      .onDuplicateKeyUpdate(keepExistingId),
  );
  const order = await lockOrderById(db, id);
  if (fingerprint && order.fingerprint && fingerprint !== order.fingerprint) {
    const advice =
      'A staging copy of the store may be sending its own orders here. If this one is real, issue its key by hand.';
    throw new Refusal(409, 'order_id_reused', `Another order was already recorded as ${ref}. ${advice}`);
  }
  return order;
}

type Holder = Partial<Pick<StoredOrder, 'customer_id' | 'organization_id' | 'store_user_id' | 'billing_entity'>>;

/** Records an order ahead of its payment, for a holder whom the seller chose. A known order keeps its own. */
export async function openOrder(change: Change, opening: Opening, holder: Holder): Promise<void> {
  const { id, paid_at } = await lockOrder(change, opening);
  if (!paid_at) await change.db.updateTable('gh_orders').set(holder).where('id', '=', id).execute();
}

/** For references that are new. */
export const openOrders = ({ db, now }: Change, orders: Array<Omit<Opening, 'fingerprint'> & Required<Holder>>) =>
  storeAll(
    db,
    'gh_orders',
    orders.map((order) => ({ ...order, refunded_total: 0n, created_at: now })),
  );

function ageOf({ seenAt }: OrderSnapshot, { details_seen_at }: StoredOrder): PaidOrder['age'] {
  if (!details_seen_at || seenAt > details_seen_at) return 'newer';
  return seenAt < details_seen_at ? 'older' : 'same';
}

/** The first snapshot that shows the payment fixes its time. The buyer and the total follow the newest. */
async function recordDetails(change: Change, provisioners: Provisioner[], order: StoredOrder, snapshot: OrderSnapshot) {
  const { id, ref } = order;
  const { buyer, currency, total } = snapshot;
  const age = ageOf(snapshot, order);
  const paidAt = order.paid_at ?? snapshot.paidAt ?? snapshot.seenAt;
  const takesBuyer = buyer && (age === 'newer' || order.customer_id === null);
  const customerId = takesBuyer ? await ensureCustomer(change, buyer) : order.customer_id;
  const organizationId =
    order.organization_id ??
    (customerId === null || snapshot.hasFixedHolder
      ? null
      : await organizationOfBuyer(change.db, customerId, snapshot.organizationId, paidAt));
  const billingEntity =
    (age === 'older' ? order.billing_entity : null) ?? snapshot.billingEntity ?? order.billing_entity;
  await tagOrder(change, provisioners, order, { organization_id: organizationId, billing_entity: billingEntity });
  const newest = { store_user_id: snapshot.userId ?? null, currency, total, details_seen_at: snapshot.seenAt };
  await change.db
    .updateTable('gh_orders')
    .set({ customer_id: customerId, paid_at: paidAt, ...(age === 'newer' && newest) })
    .where('id', '=', id)
    .execute();

  for (const entitlement of customerId === order.customer_id ? [] : await lockEntitlementsOfOrder(change.db, ref)) {
    // An imported entitlement keeps its owner when its order is first seen.
    if (order.customer_id === null && entitlement.customer_id !== null) continue;
    await amendEntitlement(change, provisioners, entitlement, { customer_id: customerId });
  }
  return { id, ref, customerId, organizationId, billingEntity, paidAt, age };
}

/** Only adds, so that the snapshot's age does not matter. */
async function recordMoney({ db }: Change, order: StoredOrder, snapshot: OrderSnapshot): Promise<void> {
  const { refundedTotal = 0n, paymentRefs = [] } = snapshot;
  if (refundedTotal > BigInt(order.refunded_total)) {
    await db.updateTable('gh_orders').set({ refunded_total: refundedTotal }).where('id', '=', order.id).execute();
  }
  if (showsPayment(snapshot)) await addPaymentRefs(db, order.id, paymentRefs);
}

/** Brings entitlements in line with what a store says of an order. Snapshots may repeat and come in any order. */
export async function recordOrder(change: Change, provisioners: Provisioner[], snapshot: OrderSnapshot): Promise<void> {
  if (snapshot.state === 'unpaid') return;
  const order = await lockOrder(change, snapshot);
  const { id, ref } = order;
  const followOrder = async () => {
    for (const provisioner of provisioners) await provisioner.followOrder?.(change, ref, provisioners);
  };
  await recordMoney(change, order, snapshot);
  // First, so that nothing is delivered for a payment that its gateway has already given back.
  await followOrder();
  const current = await lockOrderById(change.db, id);
  const state = await recordSighting(change, provisioners, current, snapshot);
  if (state === 'unpaid') return;
  const trigger: Trigger = `order_${state}`;

  // An order without lines is still being built.
  if (showsPayment(snapshot) && snapshot.lines.length > 0) {
    const details = await recordDetails(change, provisioners, current, snapshot);
    await recordLines(change, provisioners, { ...details, trigger }, snapshot.lines);
  }
  if (state === 'refunded' || BigInt(current.refunded_total) > 0n) await followRefund(change, provisioners, ref);
  await followTakenBack(change, provisioners, ref);
  await followContinued(change, provisioners, id);
  await followOrder();
}
