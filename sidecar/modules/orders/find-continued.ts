import type { Db } from '../../platform/database/tables.ts';
import {
  type Entitlement,
  findEntitlementByCode,
  isRevoked,
  lockEntitlement,
  selectLineage,
} from '../entitlements/index.ts';
import { entitlementsPaidBy, importedEntitlementsOf } from './lines.ts';
import type { Continuation, OrderLine } from './snapshot.ts';

async function lockAll(db: Db, ids: number[], { productId }: OrderLine): Promise<Entitlement[]> {
  const locked = [];
  for (const id of ids) locked.push(await lockEntitlement(db, id));
  return locked.filter(({ product_id }) => product_id === productId);
}

/** The entitlements that the line may mean, best first. */
export async function lockContinued(
  db: Db,
  orderRef: string,
  line: OrderLine,
  { of }: Continuation,
): Promise<Entitlement[]> {
  if ('code' in of) {
    const named = await findEntitlementByCode(db, of.code);
    return lockAll(db, named ? [named.id] : [], line);
  }
  const imported = (await importedEntitlementsOf(db, of.orderRef)).map(({ id }) => id);
  const ofOrder = await lockAll(db, [...imported, ...(await entitlementsPaidBy(db, 'ref', of.orderRef))], line);
  // This also finds a key that the subscription got in place of a disabled one.
  const billed = line.subscriptionRef ? await entitlementsPaidBy(db, 'subscription_ref', line.subscriptionRef) : [];
  const exact = ofOrder.filter(({ id, variation_id }) => variation_id === of.variationId || billed.includes(id));
  // Each item of a subscription renews an entitlement of its own.
  const taken = line.subscriptionRef && line.period?.value ? await entitlementsPaidBy(db, 'ref', orderRef) : [];
  const isAlike = ({ variation_id }: Entitlement) => Number(variation_id === of.variationId);
  return [...(exact.length > 0 ? exact : ofOrder), ...(await lockAll(db, billed, line))]
    .filter(({ id }) => !taken.includes(id))
    .sort((a, b) => isAlike(b) - isAlike(a));
}

/** A subscription that has gone to an heir stays with it, also once the entitlement is reinstated. */
export async function lockBilled(
  db: Db,
  entitlement: Entitlement,
  { subscriptionRef }: OrderLine,
): Promise<Entitlement> {
  if (!subscriptionRef || subscriptionRef === entitlement.subscription_ref) return entitlement;
  const billed = await selectLineage(db, entitlement).where('subscription_ref', '=', subscriptionRef).execute();
  const heir = billed.find((one) => !isRevoked(one));
  return heir ? lockEntitlement(db, heir.id) : entitlement;
}
