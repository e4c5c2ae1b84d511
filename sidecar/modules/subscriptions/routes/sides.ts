import { z } from 'zod';
import type { Need } from '../../../../shared/members.ts';
import { requiredText } from '../../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import { customersOfUser, organizationsOfUser, signedIn } from '../../customers/index.ts';
import { requireOwnEntitlement } from '../../orders/index.ts';
import type { Role } from '../changes/records.ts';
import { idOf } from '../model.ts';
import { entitlementsBilledBy } from '../standing.ts';
import { selectSubscriptions } from '../store.ts';

export const subscriptionParams = z.object({ id: requiredText(100) });

/** The seller's routes or the portal's. */
export interface Side {
  path: string;
  role: Role;
  access: { read: 'subscriptions:read' | typeof SIGNED_IN; write: 'subscriptions:write' | typeof SIGNED_IN };
  /** Somebody else's subscription is refused like one that does not exist. */
  admit(db: Db, user: WordPressUser | undefined, name: string, to: Need['to']): Promise<void>;
}

export const SELLER: Side = {
  path: '/v1/subscriptions',
  role: 'admin',
  access: { read: 'subscriptions:read', write: 'subscriptions:write' },
  admit: async () => {},
};

/** Of an organization's, only the user's place in it counts. */
export function subscriptionsOfUser(db: Db, user: WordPressUser, to: Need['to']) {
  const ids = db.selectFrom('gh_subscriptions').select('id');
  const personal = ids.where('organization_id', 'is', null);
  const own = personal
    .where('customer_id', 'in', customersOfUser(db, user))
    .union(personal.where('user_id', '=', user.id))
    .union(ids.where('organization_id', 'in', organizationsOfUser(db, user, { scope: 'finances', to })));
  return selectSubscriptions(db).where('id', 'in', db.selectFrom(own.as('own')).select('own.id'));
}

async function isOwn(db: Db, user: WordPressUser, name: string, to: Need['to']): Promise<boolean> {
  if (idOf(name) > 0)
    return (await subscriptionsOfUser(db, user, to).where('id', '=', idOf(name)).execute()).length > 0;
  const entitlement = (await entitlementsBilledBy(db, [name])).get(name);
  if (!entitlement) return false;
  return requireOwnEntitlement(db, user, entitlement.code, { scope: 'finances', to }).then(
    () => true,
    (error) => (error instanceof Refusal ? false : Promise.reject(error)),
  );
}

export const PORTAL: Side = {
  path: '/v1/me/subscriptions',
  role: 'customer',
  access: { read: SIGNED_IN, write: SIGNED_IN },
  async admit(db, user, name, to) {
    if (!(await isOwn(db, signedIn(user), name, to))) throw notFound(`Subscription ${name}`);
  },
};
