import { type RawBuilder, sql } from 'kysely';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId, keepExistingId } from '../../platform/database/insert.ts';
import { likeText } from '../../platform/database/like.ts';
import type { Db } from '../../platform/database/tables.ts';

export interface Person {
  email: string;
  firstName?: string;
  lastName?: string;
}

/** One customer per email address. A known name is kept, since anyone can type any address at a checkout. */
export function ensureCustomer({ db, now }: Change, { email, firstName = '', lastName = '' }: Person): Promise<number> {
  return insertedId(
    db
      .insertInto('gh_customers')
      .values({ email: email.toLowerCase(), first_name: firstName, last_name: lastName, created_at: now })
      .onDuplicateKeyUpdate({
        ...keepExistingId,
        first_name: sql`if(first_name = '', ${firstName}, first_name)`,
        last_name: sql`if(last_name = '', ${lastName}, last_name)`,
      }),
  );
}

export function findCustomer(db: Db, id: number) {
  return db.selectFrom('gh_customers').selectAll().where('id', '=', id).executeTakeFirst();
}

const customerIds = (db: Db) => db.selectFrom('gh_customers').select('gh_customers.id');

export const lockCustomer = (db: Db, id: number) => customerIds(db).where('id', '=', id).forUpdate().execute();

// The columns compare bytes, but people search without regard to case or accents.
export const forSearch = (value: RawBuilder<unknown>) => sql`(${value} collate utf8mb4_general_ci)`;

// The rest are parts for other modules' queries.

export const customerWithEmail = (db: Db, email: string) => customerIds(db).where('email', '=', email.toLowerCase());

export function customersMentioning(db: Db, text: string) {
  return customerIds(db).where(
    forSearch(sql`concat(first_name, ' ', last_name, ' ', email)`),
    'like',
    likeText(text, 'containing'),
  );
}

export function customerColumn(db: Db, column: 'first_name' | 'last_name', idColumn: string): RawBuilder<unknown> {
  return forSearch(
    sql`${db.selectFrom('gh_customers').select(column).where('gh_customers.id', '=', sql.ref<number>(idColumn))}`,
  );
}

export const customersOfUser = (db: Db, { id, email }: WordPressUser) =>
  customerIds(db).where((eb) => eb.or([eb('user_id', '=', id), eb('email', '=', email?.toLowerCase() ?? null)]));
