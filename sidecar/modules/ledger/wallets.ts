import type { Need } from '../../../shared/members.ts';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Change, DataAccess } from '../../platform/context.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { customersOfUser, organizationsOfUser } from '../customers/index.ts';
import { openBooks } from './books/open-books.ts';
import { newId } from './ids.ts';
import { walletNotFound } from './refusals.ts';
import type { Wallet } from './tables.ts';

export type Holder = Pick<Wallet, 'customer_id' | 'organization_id'>;

export const selectWallets = (db: Db) => db.selectFrom('gh_wallets').selectAll();

export async function requireWallet(db: Db, id: string): Promise<Wallet> {
  const wallet = await selectWallets(db).where('id', '=', id).executeTakeFirst();
  if (!wallet) throw walletNotFound(id);
  return wallet;
}

export const hasHolder = ({ customer_id, organization_id }: Holder) => (customer_id ?? organization_id) !== null;

/** Of an entitlement's customer and organization, the organization holds the money. */
export async function findWalletOf(db: Db, { customer_id, organization_id }: Holder): Promise<Wallet | undefined> {
  const column = organization_id === null ? 'customer_id' : 'organization_id';
  return selectWallets(db)
    .where(column, '=', organization_id ?? customer_id)
    .executeTakeFirst();
}

/** A member of an organization needs the scope `finances`. */
export const walletsOfUser = (db: Db, user: WordPressUser, to: Need['to']) =>
  selectWallets(db)
    .where('customer_id', 'in', customersOfUser(db, user))
    .union(selectWallets(db).where('organization_id', 'in', organizationsOfUser(db, user, { scope: 'finances', to })))
    .orderBy('seq')
    .execute();

/** A customer or an organization has one wallet. Without a holder, a new one is made each time. */
export async function ensureWallet(change: Change, holder: Holder, metadata: object = {}): Promise<Wallet> {
  const { db, now } = change;
  const known = await findWalletOf(db, holder);
  if (known) return known;
  const { organization_id } = holder;
  const held = { organization_id, customer_id: organization_id === null ? holder.customer_id : null };
  const id = newId('wal', now);
  const row = { ...held, id, policies: '{}', metadata: JSON.stringify(metadata), created_at: now };
  if (!(await insertUnlessDuplicate(db.insertInto('gh_wallets').values({ ...row, status: 'active' }))))
    return ensureWallet(change, holder, metadata);
  await change.audit('wallet.created', `wallet:${id}`, held);
  return requireWallet(db, id);
}

/** For a reader, who must not see what has expired as available just because the sweep has yet to come. */
export async function bringUpToDate(data: DataAccess, wallets: Wallet[]): Promise<void> {
  const { now } = data.read();
  for (let due = wallets; ; ) {
    const ids = due.filter(({ review_at }) => review_at && review_at <= now).map(({ id }) => id);
    if (ids.length === 0) return;
    due = [...(await data.change('system', (change) => openBooks(change, ids))).wallets.values()];
  }
}

export async function currentWallet(data: DataAccess, id: string): Promise<Wallet> {
  const wallet = await requireWallet(data.read().db, id);
  await bringUpToDate(data, [wallet]);
  return wallet;
}
