import { sql } from 'kysely';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Person } from './customers.ts';

/** The email address is in lower case. */
export type ImportedCustomer = Person & { userId?: number };

/** Like `ensureCustomer` for many at once: what is already known is kept. Gives their ids by email address. */
export async function importCustomers({ db, now }: Change, people: ImportedCustomer[]): Promise<Map<string, number>> {
  if (people.length === 0) return new Map();
  const rows = people
    .map(({ email, firstName = '', lastName = '', userId = null }) => ({
      email,
      first_name: firstName,
      last_name: lastName,
      user_id: userId,
      created_at: now,
    }))
    .sort((a, b) => Number(a.email > b.email) - Number(a.email < b.email));
  await db
    .insertInto('gh_customers')
    .values(rows)
    .onDuplicateKeyUpdate({
      first_name: sql`if(first_name = '', values(first_name), first_name)`,
      last_name: sql`if(last_name = '', values(last_name), last_name)`,
      user_id: sql`coalesce(user_id, values(user_id))`,
    })
    .execute();
  const emails = rows.map(({ email }) => email);
  const stored = await db.selectFrom('gh_customers').select(['id', 'email']).where('email', 'in', emails).execute();
  return new Map(stored.map(({ email, id }) => [email, id]));
}

export async function findCustomers(db: Db, ids: Array<number | null>) {
  const wanted = ids.filter((id) => id !== null);
  const rows =
    wanted.length === 0 ? [] : await db.selectFrom('gh_customers').selectAll().where('id', 'in', wanted).execute();
  return new Map<number | null, (typeof rows)[number]>(rows.map((row) => [row.id, row]));
}
