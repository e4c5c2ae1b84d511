import { z } from 'zod';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { findCustomer } from '../../customers/index.ts';
import { selectOrders } from '../../orders/index.ts';
import type { Directory } from '../directory.ts';
import { ACCOUNT_NEEDED, UNCLAIMED } from '../events.ts';
import { lockMember } from '../grants/member.ts';
import { revokeSources } from '../grants/revoke.ts';
import type { Source } from '../grants/source.ts';
import { secondOf } from '../instants.ts';
import type { Purchase } from './purchase.ts';

export const DELETED = 'account_deleted';

export const namedUser = z.object({ user_id: z.number() });

export interface Buyer {
  customerId: number | null;
  /** Null while they have no account that is known to be theirs. */
  userId: number | null;
  isGuest: boolean;
}

/** The order that names the member, unless the entitlement was moved since. A colleague's new subscription makes it theirs. */
async function joiningOrderOf(db: Db, { entitlement, later }: Purchase) {
  const { order_ref, customer_id, organization_id } = entitlement;
  const find = (ref: string | null) =>
    selectOrders(db)
      .where('ref', '=', ref ?? '')
      .executeTakeFirst();
  const first = await find(order_ref);
  if (!first || (first.customer_id ?? customer_id) !== customer_id) return undefined;
  const again = organization_id && later.findLast(({ isAnew, subscriptionRef }) => isAnew && subscriptionRef);
  return again ? find(again.orderRef) : first;
}

/** Whoever was signed in at the checkout. Otherwise the owner of the address. */
export async function buyerOf(
  { db }: Change,
  directory: Directory,
  purchase: Purchase,
  known: Source | undefined,
): Promise<Buyer> {
  const order = await joiningOrderOf(db, purchase);
  const customerId = order?.customer_id ?? purchase.entitlement.customer_id;
  const as = (userId: number | null = null) => ({ customerId, userId, isGuest: order?.store_user_id === null });
  const holder = known?.facts.revoked?.reason === DELETED ? null : known?.user_id;
  const exists = async (id: number) => id === holder || (await directory.findAccounts(db, [id])).length > 0;
  if (order?.store_user_id && (await exists(order.store_user_id))) return as(order.store_user_id);
  if (holder && known?.customer_id === customerId) return as(holder);
  const customer = customerId === null ? undefined : await findCustomer(db, customerId);
  if (customer?.user_id && (await exists(customer.user_id))) return as(customer.user_id);
  return as(customer && (await directory.accountIdOf(db, customer.email, { mustBeProven: true })));
}

export async function askForAccount(change: Change, code: string, sources: Source[]): Promise<void> {
  const owed = sources.filter(({ facts }) => !facts.revoked && !facts.sale?.cancelled);
  const [first] = owed;
  if (!first?.customer_id) return;
  const type = owed.some(({ facts }) => facts.sale?.creates_user) ? ACCOUNT_NEEDED : UNCLAIMED;
  await change.publish(type, { code }, `${code}:${first.customer_id}:${first.facts.sale?.restarts}`);
}

/** Nobody is charged on for a plan that they cannot sign in to. */
export async function followDeletedUser(change: Change, payload: unknown): Promise<void> {
  const member = await lockMember(change, namedUser.parse(payload).user_id);
  await revokeSources(change, member, member.sources, { at: secondOf(change.now), reason: DELETED });
}
