import { z } from 'zod';
import type { Change } from '../../../platform/context.ts';
import { findCustomer } from '../../customers/index.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { selectOrders } from '../../orders/index.ts';
import type { Directory } from '../directory.ts';
import { ACCOUNT_NEEDED, UNCLAIMED } from '../events.ts';
import { lockMember } from '../grants/member.ts';
import { revokeSources } from '../grants/revoke.ts';
import type { Source } from '../grants/source.ts';
import { secondOf } from '../instants.ts';

const DELETED = 'account_deleted';

export const namedUser = z.object({ user_id: z.number() });

/** Whoever was signed in at the checkout, until it is moved to another customer. Otherwise the owner of the address. */
export async function userOf(
  { db }: Change,
  directory: Directory,
  entitlement: Entitlement,
  known: Source | undefined,
) {
  const { order_ref, customer_id } = entitlement;
  const holder = known?.facts.revoked?.reason === DELETED ? null : known?.user_id;
  const exists = async (id: number) => id === holder || (await directory.findAccounts(db, [id])).length > 0;
  const order = order_ref ? await selectOrders(db).where('ref', '=', order_ref).executeTakeFirst() : undefined;
  const buyer = order && (order.customer_id ?? customer_id) === customer_id ? order.store_user_id : null;
  if (buyer && (await exists(buyer))) return buyer;
  if (holder && known?.customer_id === customer_id) return holder;
  const customer = customer_id === null ? undefined : await findCustomer(db, customer_id);
  if (customer?.user_id && (await exists(customer.user_id))) return customer.user_id;
  return (customer && (await directory.accountIdOf(db, customer.email, { mustBeProven: true }))) ?? null;
}

export async function askForAccount(
  change: Change,
  { code, customer_id }: Entitlement,
  sources: Source[],
): Promise<void> {
  const owed = sources.map(({ facts }) => facts).filter(({ sale, revoked }) => !revoked && !sale?.cancelled);
  if (customer_id === null || owed.length === 0) return;
  const type = owed.some(({ sale }) => sale?.creates_user) ? ACCOUNT_NEEDED : UNCLAIMED;
  await change.publish(type, { code }, `${code}:${customer_id}:${owed[0]?.sale?.restarts}`);
}

/** Nobody is charged on for a plan that they cannot sign in to. */
export async function followDeletedUser(change: Change, payload: unknown): Promise<void> {
  const member = await lockMember(change, namedUser.parse(payload).user_id);
  await revokeSources(change, member, member.sources, { at: secondOf(change.now), reason: DELETED });
}
