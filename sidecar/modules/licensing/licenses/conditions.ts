import { type RawBuilder, type SqlBool, sql } from 'kysely';
import type { Context } from '../../../platform/context.ts';
import { likeText } from '../../../platform/database/like.ts';
import { customerColumn } from '../../customers/index.ts';

type Value = string | number | Date;

/** Only a search for sites has these. */
const SITE_COLUMNS = {
  address: 'gh_sites.address',
  server_version: 'gh_activations.server_version',
  platform_version: 'gh_activations.platform_version',
  product_version: 'gh_activations.product_version',
  is_local: 'gh_activations.is_local',
  last_seen_at: 'gh_activations.last_seen_at',
};
type SiteField = keyof typeof SITE_COLUMNS;

const isSiteField = (field: Field): field is SiteField => field in SITE_COLUMNS;

export type Field =
  | 'id'
  | 'status'
  | 'license_key'
  | 'activation_limit'
  | 'activation_count'
  | 'product_id'
  | 'variation_id'
  | 'order_id'
  | 'subscription_id'
  | 'customer_id'
  | 'expires_at'
  | 'created_at'
  | 'updated_at'
  | 'first_name'
  | 'last_name'
  | SiteField;

export type Test =
  | { is: '<' | '<=' | '>' | '>='; value: Value }
  | { is: 'one_of'; values: Value[] }
  | { is: 'between'; from: Value; to: Value }
  | { is: 'containing' | 'starting_with' | 'ending_with'; text: string }
  | { is: 'empty' };

export type Condition = Test & { field: Field; negated?: boolean };

export function fieldValue({ db, now }: Context, field: Field): RawBuilder<unknown> {
  if (field === 'first_name' || field === 'last_name') return customerColumn(db, field, 'gh_licenses.customer_id');
  if (isSiteField(field)) return sql.ref(SITE_COLUMNS[field]);
  if (field !== 'status') return sql.ref(`gh_licenses.${field}`);
  // A licence without sites is active too, so that the three statuses cover every licence.
  return sql`case when status = 'disabled' then 'disabled' when status = 'expired' or is_held or expires_at < ${now} then 'expired' else 'active' end`;
}

function testOf(value: RawBuilder<unknown>, test: Test): RawBuilder<SqlBool> {
  switch (test.is) {
    case 'one_of':
      return sql`${value} in (${sql.join(test.values)})`;
    case 'between':
      return sql`${value} between ${test.from} and ${test.to}`;
    case 'empty':
      return sql`coalesce(char_length(${value}), 0) = 0`;
    case 'containing':
    case 'starting_with':
    case 'ending_with':
      return sql`${value} like ${likeText(test.text, test.is)}`;
    default:
      return sql`${value} ${sql.raw(test.is)} ${test.value}`;
  }
}

export function conditionSql(context: Context, condition: Condition): RawBuilder<SqlBool> {
  const test = testOf(fieldValue(context, condition.field), condition);
  // "Is not true" keeps the rows that have no value, which SQL's "not" would drop.
  return condition.negated ? sql`(${test}) is not true` : test;
}
