import type { Policies } from '../../../shared/policies/index.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findProduct, isBundle } from '../catalog/index.ts';
import { type Entitlement, isRevoked, selectEntitlements } from '../entitlements/index.ts';
import { policyResolver } from '../policies/index.ts';
import { type Holder, type Plan, refOf, type Subscription } from './model.ts';

/** What a subscription pays for, and the policies that govern it. It has no entitlement before its first order. */
export interface Standing {
  entitlement: Entitlement | undefined;
  policies: Policies;
}

/** By subscription. An heir comes before the entitlement that was taken back. */
export async function entitlementsBilledBy(db: Db, refs: string[]): Promise<Map<string | null, Entitlement>> {
  const all = refs.length > 0 ? await selectEntitlements(db).where('subscription_ref', 'in', refs).execute() : [];
  all.sort((a, b) => Number(isRevoked(b)) - Number(isRevoked(a)) || a.id - b.id);
  return new Map(all.map((entitlement) => [entitlement.subscription_ref, entitlement]));
}

/** Where the entitlement will stand among the policies. */
export async function placeOf(
  db: Db,
  { product_id }: Pick<Plan, 'product_id'>,
  { organization_id }: Pick<Holder, 'organization_id'>,
) {
  const product = product_id > 0 ? await findProduct(db, product_id) : undefined;
  return { product_id, organization_id, class: product?.class ?? 'ORD' };
}

export async function readStandings(db: Db, subscriptions: Subscription[]) {
  const entitlements = await entitlementsBilledBy(db, subscriptions.map(refOf));
  const places = new Map<Subscription, Entitlement | Awaited<ReturnType<typeof placeOf>>>();
  for (const one of subscriptions) places.set(one, entitlements.get(refOf(one)) ?? (await placeOf(db, one.plan, one)));
  const resolve = await policyResolver(db, [...places.values()]);
  return (subscription: Subscription): Standing => ({
    entitlement: entitlements.get(refOf(subscription)),
    policies: resolve(places.get(subscription) ?? {}),
  });
}
export type Standings = Awaited<ReturnType<typeof readStandings>>;

export const standingOf = async (db: Db, subscription: Subscription) =>
  (await readStandings(db, [subscription]))(subscription);

/** Another product, or another variation of a bundle, holds things that the old resources cannot become. */
export async function needsNewEntitlement(db: Db, from: Plan, to: Plan): Promise<boolean> {
  if (from.product_id !== to.product_id) return true;
  const product = from.variation_id === to.variation_id ? undefined : await findProduct(db, to.product_id);
  return product !== undefined && isBundle(product);
}
