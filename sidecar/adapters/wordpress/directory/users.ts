import { unserialize } from 'php-serialize';
import { z } from 'zod';
import type { Account, Directory } from '../../../modules/memberships/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { unescapeHtml } from '../site.ts';
import { inWordPress } from './tables.ts';

// Set by the plugin.
const UNPROVEN = 'gatehouse_email_unproven';

const metaOf = (db: Db, ids: number[], key: string) =>
  inWordPress(db)
    .selectFrom('wp_usermeta')
    .select(['user_id', 'meta_value'])
    .where('user_id', 'in', ids)
    .where('meta_key', '=', key)
    .execute();

export async function findAccounts(db: Db, ids: number[]): Promise<Account[]> {
  if (ids.length === 0) return [];
  const users = inWordPress(db).selectFrom('wp_users').select(['ID', 'user_email', 'display_name']);
  const firstNames = new Map((await metaOf(db, ids, 'first_name')).map((row) => [row.user_id, row.meta_value]));
  return (await users.where('ID', 'in', ids).execute()).map(({ ID, user_email, display_name }) => ({
    id: ID,
    email: user_email,
    name: unescapeHtml(display_name),
    firstName: unescapeHtml(firstNames.get(ID) ?? ''),
  }));
}

export async function accountIdOf(db: Db, email: string, { mustBeProven }: { mustBeProven: boolean }) {
  const users = inWordPress(db).selectFrom('wp_users').select(['ID', 'user_email']).where('user_email', '=', email);
  // The column's collation takes é for e, which is another mailbox.
  const user = (await users.orderBy('ID').execute()).find(
    (row) => row.user_email.toLowerCase() === email.toLowerCase(),
  );
  return user && mustBeProven && (await metaOf(db, [user.ID], UNPROVEN)).length > 0 ? undefined : user?.ID;
}

const COLUMNS = { id: 'ID', email: 'user_email', login: 'user_login' } as const;

export const findProfiles: Directory['findProfiles'] = async (db, by, values) => {
  const query = inWordPress(db).selectFrom('wp_users').select(['ID', 'user_email', 'user_login']).orderBy('ID');
  const users = values.length > 0 ? await query.where(COLUMNS[by], 'in', values).execute() : [];
  if (users.length === 0) return [];
  const meta = await inWordPress(db)
    .selectFrom('wp_usermeta')
    .select(['user_id', 'meta_key', 'meta_value'])
    .where(
      'user_id',
      'in',
      users.map(({ ID }) => ID),
    )
    .where('meta_key', 'in', ['first_name', 'last_name', UNPROVEN])
    .execute();
  const stored = new Map(meta.map(({ user_id, meta_key, meta_value }) => [`${user_id} ${meta_key}`, meta_value]));
  return users.map(({ ID, user_email, user_login }) => ({
    id: ID,
    email: user_email,
    login: user_login,
    firstName: unescapeHtml(stored.get(`${ID} first_name`) ?? ''),
    lastName: unescapeHtml(stored.get(`${ID} last_name`) ?? ''),
    isProven: !stored.has(`${ID} ${UNPROVEN}`),
  }));
};

const capabilities = z.record(z.string(), z.unknown()).catch({});
const roles = z.record(z.string(), z.object({ capabilities }).catch({ capabilities: {} })).catch({});

function parsePhp(serialized: string | undefined): unknown {
  try {
    return unserialize(serialized ?? 'N;');
  } catch {
    // WordPress too takes a damaged value for none.
    return undefined;
  }
}

/** By the stored roles. A capability that site code adds at run time cannot be seen here. */
export async function isAdministrator(db: Db, tablePrefix: string, id: number): Promise<boolean> {
  const [meta] = await metaOf(db, [id], `${tablePrefix}capabilities`);
  const option = await db
    .selectFrom('wp_options')
    .select('option_value')
    .where('option_name', '=', `${tablePrefix}user_roles`)
    .executeTakeFirst();
  const [own, known] = [capabilities.parse(parsePhp(meta?.meta_value)), roles.parse(parsePhp(option?.option_value))];
  const all = Object.assign({}, ...Object.keys(own).map((role) => known[role]?.capabilities), own);
  return Boolean(all.manage_options) && all.manage_options !== '0';
}
