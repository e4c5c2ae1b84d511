import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { ensureCustomer, organizationOfBuyer } from '../customers/index.ts';
import {
  activeUntil,
  type Entitlement,
  isRevoked,
  lockEntitlement,
  selectEntitlements,
  suspensionsOf,
} from '../entitlements/index.ts';
import { entitlementsPaidBy } from './lines.ts';
import type { OrderLine, OrderSnapshot } from './snapshot.ts';
import { findSubscription } from './subscriptions/mirror.ts';

interface Buyer {
  ref: string;
  customerId: number | null;
  organizationId: number | null;
  paidAt: Date;
}

async function hadEnded(db: Db, entitlement: Entitlement, paidAt: Date): Promise<boolean> {
  const { id, starts_at, expires_at, subscription_ref, cancel_reason, cancelled_at } = entitlement;
  const suspensions = await suspensionsOf(db, [id]);
  // A payment would not lift these, so the buyer would get nothing for it.
  if (isRevoked(entitlement) || suspensions.some(({ reason }) => reason !== 'non_payment') || starts_at > paidAt)
    return false;
  const cutOffAt = suspensions[0]?.since ?? (cancel_reason === 'lapsed' ? null : cancelled_at);
  if (cutOffAt && cutOffAt <= paidAt) return true;
  if (expires_at === null || expires_at >= paidAt) return false;
  const mirror = subscription_ref === null ? undefined : await findSubscription(db, subscription_ref);
  if (mirror?.state === 'running' && mirror.next_billing_at && mirror.next_billing_at > paidAt) return false;
  // Once the wait for its biller is over, the holder sees it as expired, whether or not the end has been reported.
  return (activeUntil(entitlement) ?? paidAt) < paidAt;
}

/** The holder's entitlement to the line's product that had expired or ended when they paid. */
export async function lockWonBack(db: Db, order: Buyer, line: OrderLine): Promise<Entitlement | undefined> {
  const { customerId, organizationId } = order;
  if (line.productId === 0 || (customerId ?? organizationId) === null) return undefined;
  const ofProduct = selectEntitlements(db).where('product_id', '=', line.productId).orderBy('id', 'desc');
  const held = await (organizationId === null
    ? ofProduct.where('organization_id', 'is', null).where('customer_id', '=', customerId)
    : ofProduct.where('organization_id', '=', organizationId)
  ).execute();

  const taken = held.length > 0 ? await entitlementsPaidBy(db, 'ref', order.ref) : [];
  const isAlike = ({ variation_id }: Entitlement) => Number(variation_id === line.variationId);
  for (const { id } of held.filter(({ id }) => !taken.includes(id)).sort((a, b) => isAlike(b) - isAlike(a))) {
    const entitlement = await lockEntitlement(db, id);
    if (await hadEnded(db, entitlement, order.paidAt)) return entitlement;
  }
  return undefined;
}

/** Whether one of these lines would win something back, should it turn out to begin a subscription. */
export async function couldWinBack(change: Change, snapshot: OrderSnapshot, lines: OrderLine[]): Promise<boolean> {
  const { ref, buyer, seenAt, paidAt = seenAt } = snapshot;
  if (!buyer || lines.length === 0) return false;
  const customerId = await ensureCustomer(change, buyer);
  const organizationId = await organizationOfBuyer(change.db, customerId, snapshot.organizationId, paidAt);
  for (const line of lines) {
    if (await lockWonBack(change.db, { ref, customerId, organizationId, paidAt }, line)) return true;
  }
  return false;
}
