import type { Need } from '../../../../shared/members.ts';
import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { customersOfUser, membershipsOfUser } from '../../customers/index.ts';
import { entitlementIdsOfUser, orderRefsOfUser } from '../../orders/index.ts';
import { type NamedLicense, selectLicenses } from './queries.ts';

const READING: Need = { scope: 'licenses', to: 'read' };

/** A licence is held by whoever holds its entitlement. */
const selectOwned = (db: Db, user: WordPressUser, need: Need) =>
  selectLicenses(db).where('entitlement_id', 'in', entitlementIdsOfUser(db, user, need));

export async function isCustomer(db: Db, user: WordPressUser): Promise<boolean> {
  const found =
    (await customersOfUser(db, user).limit(1).executeTakeFirst()) ??
    (await orderRefsOfUser(db, user.id).limit(1).executeTakeFirst()) ??
    (await membershipsOfUser(db, user).select('id').limit(1).executeTakeFirst());
  return found !== undefined;
}

export async function listOwnedLicenses(db: Db, user: WordPressUser, page: { offset: number; limit: number }) {
  const owned = selectOwned(db, user, READING);
  const { total } = await owned
    .clearSelect()
    .select((eb) => eb.fn.countAll<number>().as('total'))
    .executeTakeFirstOrThrow();
  return { total, licenses: await owned.orderBy('id', 'desc').limit(page.limit).offset(page.offset).execute() };
}

export function findOwnedLicense(
  db: Db,
  user: WordPressUser,
  key: string,
  to: Need['to'],
): Promise<NamedLicense | undefined> {
  return selectOwned(db, user, { scope: 'licenses', to }).where('license_key', '=', key).executeTakeFirst();
}

/** A query, for the caller to page. */
export const selectDownloadable = (db: Db, user: WordPressUser) =>
  selectOwned(db, user, { scope: 'downloads', to: 'read' });
