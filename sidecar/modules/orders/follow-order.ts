import type { Change } from '../../platform/context.ts';
import {
  amendEntitlement,
  applyTrigger,
  followPayments,
  isTakenBack,
  lockEntitlement,
  lockEntitlementsOfOrder,
  type Provisioner,
} from '../entitlements/index.ts';
import { entitlementsPaidBy } from './lines.ts';
import { type OrderState, type Sighting, stateOf, withSighting } from './order-state.ts';
import type { StoredOrder } from './tables.ts';

// The callers hold the order's lock.

/** Only a change of state acts on existing entitlements, so that a repeat does not undo an admin's decision. */
export async function recordSighting(
  change: Change,
  provisioners: Provisioner[],
  order: StoredOrder,
  sighting: Sighting,
  because?: string,
): Promise<OrderState> {
  const { id, ref, paid_seen_at, cancelled_seen_at, refunded_seen_at } = order;
  const sightings = withSighting({ paid_seen_at, cancelled_seen_at, refunded_seen_at }, sighting);
  await change.db.updateTable('gh_orders').set(sightings).where('id', '=', id).execute();

  const state = stateOf(sightings);
  if (state === 'unpaid' || state === stateOf(order)) return state;
  await change.audit(`order.${state}`, `order:${ref}`);
  await change.publish(`order.${state}`, { order: ref });
  for (const entitlement of await lockEntitlementsOfOrder(change.db, ref)) {
    await applyTrigger(change, provisioners, entitlement, `order_${state}`, { because });
  }
  return state;
}

export async function followContinued(change: Change, provisioners: Provisioner[], orderId: number): Promise<void> {
  const lines = await change.db
    .selectFrom('gh_order_lines')
    .select('continued_entitlement_id as id')
    .where('order_id', '=', orderId)
    .orderBy('continued_entitlement_id')
    .execute();
  for (const { id } of lines) {
    if (id !== null) await followPayments(change, provisioners, await lockEntitlement(change.db, id));
  }
}

/** If a refund or a lost dispute has taken back what the order paid for, the payments that still stand are honoured. */
export async function followTakenBack(change: Change, provisioners: Provisioner[], orderRef: string): Promise<void> {
  const { db } = change;
  for (const id of await entitlementsPaidBy(db, 'ref', orderRef)) {
    for (const provisioner of provisioners.filter(({ passOnPayments }) => passOnPayments)) {
      const entitlement = await lockEntitlement(db, id);
      if (isTakenBack(entitlement)) await provisioner.passOnPayments?.(change, entitlement, provisioners);
    }
  }
}

/** A refund that cancels nothing can still take back part of what the order gave. */
export async function followRefund(change: Change, provisioners: Provisioner[], orderRef: string): Promise<void> {
  for (const entitlement of await lockEntitlementsOfOrder(change.db, orderRef)) {
    await followPayments(change, provisioners, entitlement);
  }
}

type Tags = Partial<Pick<StoredOrder, 'organization_id' | 'billing_entity'>>;

/** The order's entitlements take a new tag too, unless somebody has given them one of their own. */
export async function tagOrder(change: Change, provisioners: Provisioner[], order: StoredOrder, tags: Tags) {
  const changed = Object.entries(tags).filter(([name, value]) => order[name as keyof Tags] !== value);
  if (changed.length === 0) return;
  await change.db.updateTable('gh_orders').set(tags).where('id', '=', order.id).execute();
  for (const entitlement of await lockEntitlementsOfOrder(change.db, order.ref)) {
    const inherited = changed.filter(([name]) => entitlement[name as keyof Tags] === order[name as keyof Tags]);
    if (inherited.length > 0) await amendEntitlement(change, provisioners, entitlement, Object.fromEntries(inherited));
  }
}
