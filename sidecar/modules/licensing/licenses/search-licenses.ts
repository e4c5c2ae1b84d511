import { type Expression, expressionBuilder, type SqlBool, sql } from 'kysely';
import type { Context } from '../../../platform/context.ts';
import { likeText } from '../../../platform/database/like.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import { customersMentioning, customerWithEmail } from '../../customers/index.ts';
import { parseSiteAddress } from '../sites/site-address.ts';
import { type Condition, conditionSql, type Field, fieldValue } from './conditions.ts';
import { selectLicenses } from './queries.ts';

export const LICENSE_VIEWS = ['active', 'inactive', 'expired', 'disabled'] as const;
type View = (typeof LICENSE_VIEWS)[number];

/** Everything that is given must hold, except that `alsoIds` are listed regardless. */
export interface LicenseSearch {
  text?: string;
  views: View[];
  conditions: Condition[];
  /** All the conditions of at least one group. */
  groups?: Condition[][];
  alsoIds: number[];
  /** These hold for `alsoIds` too. */
  restrictions: Condition[];
  sort: { field: Field; direction: 'asc' | 'desc' };
  offset: number;
  limit: number;
}

const eb = expressionBuilder<Tables, 'gh_licenses'>();

const sitesOfLicenses = (db: Db) =>
  db
    .selectFrom('gh_activations')
    .innerJoin('gh_sites', 'gh_sites.id', 'gh_activations.site_id')
    .select('license_id as id');

/** Each part of the union is one index look-up. */
export function exactMatches(db: Db, text: string) {
  const ids = db.selectFrom('gh_licenses').select('id');
  return ids
    .where('license_key', '=', text)
    .union(ids.where('order_id', '=', /^#?\d{1,15}$/.test(text) ? Number(text.replace('#', '')) : 0))
    .union(ids.where('customer_id', '=', customerWithEmail(db, text)))
    .union(sitesOfLicenses(db).where('address', '=', (!text.includes('@') && parseSiteAddress(text)?.address) || ''));
}

/** A whole key, order number, address or site is answered from indexes. Only other text scans for parts. */
async function textFilter(db: Db, text: string): Promise<Expression<SqlBool>> {
  const exact = (await exactMatches(db, text).execute()).map(({ id }) => id);
  if (exact.length > 0) return eb('id', 'in', exact);
  const pattern = likeText(text, 'containing');
  return eb.or([
    eb('license_key', 'like', pattern),
    sql<SqlBool>`order_id like ${pattern}`,
    eb('customer_id', 'in', customersMentioning(db, text)),
    eb('id', 'in', sitesOfLicenses(db).where(sql`lower(address)`, 'like', pattern.toLowerCase())),
  ]);
}

function viewFilter(context: Context, view: View): Expression<SqlBool> {
  const hasStatus = (status: View) => conditionSql(context, { field: 'status', is: 'one_of', values: [status] });
  if (view === 'expired') return eb.or([eb('expires_at', '<', context.now), eb('status', '=', view)]);
  if (view !== 'inactive') return hasStatus(view);
  return eb.and([
    hasStatus('active'),
    eb('id', 'not in', context.db.selectFrom('gh_activations').select('license_id')),
  ]);
}

export async function searchLicenses(context: Context, search: LicenseSearch) {
  const { db } = context;
  const allOf = (conditions: Condition[]) => eb.and(conditions.map((condition) => conditionSql(context, condition)));
  const matches = eb.and([
    allOf(search.conditions),
    ...search.views.map((view) => viewFilter(context, view)),
    ...(search.groups ? [eb.or(search.groups.map(allOf))] : []),
    ...(search.text ? [await textFilter(db, search.text)] : []),
  ]);
  const wanted = search.alsoIds.length > 0 ? eb.or([matches, eb('id', 'in', search.alsoIds)]) : matches;
  const filter = eb.and([wanted, allOf(search.restrictions)]);

  const { total } = await db
    .selectFrom('gh_licenses')
    .select(eb.fn.countAll<number>().as('total'))
    .where(filter)
    .executeTakeFirstOrThrow();
  const { field, direction } = search.sort;
  const licenses = await selectLicenses(db)
    .where(filter)
    .orderBy(fieldValue(context, field), direction)
    .orderBy('id', direction)
    .limit(search.limit)
    .offset(search.offset)
    .execute();
  return { licenses, total };
}
