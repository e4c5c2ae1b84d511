import { sql } from 'kysely';
import { entitlementClass } from '../../../shared/schemas.ts';
import { notFound } from '../../platform/errors.ts';
import { newestFirst } from '../../platform/http/pagination.ts';
import { requireProduct } from '../catalog/index.ts';
import { findOrganization } from '../customers/index.ts';
import { effectsOf, type Hierarchy, isUnder } from '../policies/index.ts';
import { requireEntitlement } from './queries.ts';

export const entitlementHierarchy: Hierarchy = {
  async placeOf(db, { level, id }) {
    if (level === 'global') return {};
    if (level === 'class') return { class: entitlementClass.parse(id) };
    if (level === 'entitlement') return requireEntitlement(db, id);
    if (level === 'product') return { product_id: Number(id), class: (await requireProduct(db, Number(id))).class };
    if (!(await findOrganization(db, Number(id)))) throw notFound(`Organization ${id}`);
    return { organization_id: Number(id) };
  },

  async affectedBy({ db }, { target, edits }, page) {
    const effects = await effectsOf(db, target, edits);
    const affected = db
      .selectFrom('gh_entitlements')
      .where(isUnder(target))
      .where('purged_at', 'is', null)
      .where((eb) => eb.or(effects.map(({ before, after }) => eb(before, '!=', after))));
    const { total } = await affected.select((eb) => eb.fn.countAll<number>().as('total')).executeTakeFirstOrThrow();

    const pairs = effects.map(({ before, after }) => sql`concat('[', ${before}, ',', ${after}, ']')`);
    const values = sql<string>`concat('[', concat_ws(',', ${sql.join([sql`null`, ...pairs])}), ']')`.as('values');
    const listed = await newestFirst(affected.select(['id', 'code', 'title', values]), page, (rows) =>
      rows.map((row) => ({
        code: row.code,
        title: row.title,
        changes: (JSON.parse(row.values) as unknown[][])
          .map(([from, to], index) => ({ field: effects[index]?.field ?? '', from, to }))
          .filter(({ from, to }) => JSON.stringify(from) !== JSON.stringify(to)),
      })),
    );
    return { ...listed, total };
  },
};
