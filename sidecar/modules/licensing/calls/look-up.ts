import { sql } from 'kysely';
import { prepared } from '../../../platform/database/connect.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { revisionColumn } from '../../../platform/revision.ts';
import type { Credentials } from '../licenses/queries.ts';
import type { License } from '../tables.ts';

export interface Question extends Credentials {
  /** Empty when the call names no site. */
  address: string;
}

const LICENSE_COLUMNS = [
  'id',
  'license_key',
  'product_id',
  'variation_id',
  'status',
  'is_held',
  'grace_days',
  'carried_until',
  'activation_limit',
  'activation_count',
  'expires_at',
  'created_at',
  'updated_at',
] as const;

export type CalledLicense = Pick<License, (typeof LICENSE_COLUMNS)[number]>;

/** The activation is the licence's on the site that was named. */
export type Found = { revision: string | null; site_id: number | null } & (CalledLicense | { id: null }) &
  ({ activation_id: number; activation_hash: string } | { activation_id: null });

// Text that is too long would be cut to fit, and half a surrogate pair would fail the whole batch.
const searchable = (text: string, maxLength: number) =>
  text === '' || text.length > maxLength || /\p{Surrogate}|\0/u.test(text) ? null : text;

const asRow = ({ key, hash, address }: Question) => [
  searchable(key, 192),
  key ? null : searchable(hash, 99),
  address || null,
];

const QUESTIONS = 'the questions';

/** Answers any number of questions in one statement, each through unique indexes alone. */
export function licenseLookUp(db: Db): (questions: Question[]) => Promise<Found[]> {
  const [licenses, activations, sites] = ['gh_licenses', 'gh_activations', 'gh_sites'].map(sql.table);
  const statement = sql<Found & { position: number }>`
    select asked.position, ${sql.join(LICENSE_COLUMNS.map((column) => sql.ref(`license.${column}`)))},
      site.id as site_id, seat.id as activation_id, seat.activation_hash, ${revisionColumn(db)}
    from json_table(${QUESTIONS}, '$[*]' columns (
      position for ordinality,
      license_key varchar(192) character set utf8mb4 collate utf8mb4_general_ci path '$[0]',
      hash varchar(99) character set utf8mb4 collate utf8mb4_bin path '$[1]',
      address varchar(500) character set utf8mb4 collate utf8mb4_bin path '$[2]'
    )) as asked
    left join ${activations} as hashed on hashed.activation_hash = asked.hash
    left join ${licenses} as holder on holder.id = hashed.license_id
    left join ${licenses} as license on license.license_key = coalesce(asked.license_key, holder.license_key)
    left join ${sites} as site on site.address = asked.address
    left join ${activations} as seat on seat.license_id = license.id and seat.site_id = site.id`.compile(db);

  const run = prepared<Found & { position: number }>(db, statement.sql);

  return async (questions) => {
    const json = JSON.stringify(questions.map(asRow));
    const rows = await run(statement.parameters.map((value) => (value === QUESTIONS ? json : String(value))));
    return rows.sort((a, b) => a.position - b.position);
  };
}
