import { expressionBuilder, type SqlBool, sql } from 'kysely';
import type { Context } from '../../../platform/context.ts';
import { likeText } from '../../../platform/database/like.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import { type Condition, conditionSql } from '../licenses/conditions.ts';
import { selectLicenses } from '../licenses/queries.ts';
import { selectActivations } from './activations.ts';
import { parseSiteAddress } from './site-address.ts';

export interface SiteSearch {
  text?: string;
  /** One of the site's activations, with its licence, must meet all the conditions of at least one group. */
  groups?: Condition[][];
  sort: { field: 'id' | 'address' | 'created_at' | 'last_seen_at'; direction: 'asc' | 'desc' };
  offset: number;
  limit: number;
}

const eb = expressionBuilder<Tables, 'gh_sites'>();

const activationsHere = () => eb.selectFrom('gh_activations').whereRef('gh_activations.site_id', '=', 'gh_sites.id');

export const findSite = (db: Db, id: number) =>
  db.selectFrom('gh_sites').selectAll().where('id', '=', id).executeTakeFirst();

/** A whole address is found by index. Only other text scans for parts. */
async function textFilter(db: Db, text: string) {
  const isExact = eb('address', '=', parseSiteAddress(text)?.address ?? '');
  if (await db.selectFrom('gh_sites').select('id').where(isExact).executeTakeFirst()) return isExact;
  return sql<SqlBool>`lower(address) like ${likeText(text.toLowerCase(), 'containing')}`;
}

function groupFilter(context: Context, groups: Condition[][]) {
  const allOf = (conditions: Condition[]) => eb.and(conditions.map((condition) => conditionSql(context, condition)));
  return eb.exists(
    activationsHere()
      .innerJoin('gh_licenses', 'gh_licenses.id', 'gh_activations.license_id')
      .select('site_id')
      .where(eb.or(groups.map(allOf))),
  );
}

export async function searchSites(context: Context, { text, groups, sort, offset, limit }: SiteSearch) {
  const { db } = context;
  const matches = db
    .selectFrom('gh_sites')
    .where(eb.and([...(text ? [await textFilter(db, text)] : []), ...(groups ? [groupFilter(context, groups)] : [])]));
  const { total } = await matches.select(eb.fn.countAll<number>().as('total')).executeTakeFirstOrThrow();
  const lastSeen = activationsHere().select(({ fn }) => fn.max('last_seen_at').as('latest'));
  const sites = await matches
    .selectAll()
    .orderBy(sort.field === 'last_seen_at' ? lastSeen : eb.ref(sort.field), sort.direction)
    .orderBy('id', sort.direction)
    .limit(limit)
    .offset(offset)
    .execute();
  return { sites, total };
}

/** Each activation on the sites with its licence, the newest first. */
export async function listSeatsOn(db: Db, siteIds: number[]) {
  if (siteIds.length === 0) return [];
  const activations = await selectActivations(db)
    .where('site_id', 'in', siteIds)
    .orderBy('gh_activations.id', 'desc')
    .execute();
  if (activations.length === 0) return [];
  const ids = activations.map(({ license_id }) => license_id);
  const licenses = new Map(
    (await selectLicenses(db).where('id', 'in', ids).execute()).map((license) => [license.id, license]),
  );
  return activations.flatMap((activation) => {
    const license = licenses.get(activation.license_id);
    return license ? [{ activation, license }] : [];
  });
}
export type Seat = Awaited<ReturnType<typeof listSeatsOn>>[number];
