import {
  amendEntitlement,
  type Entitlement,
  entitlementsOfOrder,
  findEntitlementByCode,
  followPayments,
  lockEntitlement,
} from '../../../modules/entitlements/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Turn } from '../events/event.ts';
import type { Metadata } from '../wire/fields.ts';
import type { Link } from './sale.ts';

export const linkOf = ({ code, order }: Metadata): Link | undefined =>
  code ? { code } : order ? { order } : undefined;

export async function linkedEntitlements(db: Db, link: Link | null): Promise<Entitlement[]> {
  if (!link) return [];
  if ('order' in link) return entitlementsOfOrder(db, link.order);
  const named = await findEntitlementByCode(db, link.code);
  return named ? [named] : [];
}

/** Puts what has no subscription under this one. What has another moves only when this one pays for it. */
export async function attachSubscription({ change, provisioners }: Turn, ref: string, linked: Entitlement[]) {
  for (const { id } of linked.filter(({ subscription_ref }) => subscription_ref === null)) {
    const why = { because: `The metadata of subscription ${ref} names it.` };
    const entitlement = await lockEntitlement(change.db, id);
    await followPayments(
      change,
      provisioners,
      await amendEntitlement(change, provisioners, entitlement, { subscription_ref: ref }, why),
    );
  }
}
