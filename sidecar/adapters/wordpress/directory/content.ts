import { type Keys, keyOf, type Label, type Resource, WILDCARD } from '../../../modules/memberships/index.ts';
import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { unescapeHtml } from '../site.ts';
import { inWordPress } from './tables.ts';

const INHERITING_TYPES = ['attachment', 'revision'];

const named = (resource_type: string, id: number | string): Resource[] => [
  { resource_type, resource_id: String(id) },
  { resource_type, resource_id: WILDCARD },
];

const idsOf = (resources: Resource[]) =>
  resources.flatMap(({ resource_id }) => (/^\d+$/.test(resource_id) ? Number(resource_id) : []));

const selectTerms = (db: Db) =>
  inWordPress(db).selectFrom('wp_term_taxonomy').select(['term_id', 'taxonomy', 'parent']);

async function withAncestors(db: Db, terms: Array<{ term_id: number; taxonomy: string; parent: number }>) {
  const found = [...terms];
  for (const { taxonomy, parent } of found) {
    if (parent === 0 || found.some((term) => term.term_id === parent && term.taxonomy === taxonomy)) continue;
    found.push(...(await selectTerms(db).where('term_id', '=', parent).where('taxonomy', '=', taxonomy).execute()));
  }
  return found.flatMap(({ taxonomy, term_id }) => named(taxonomy, term_id));
}

const findPost = (db: Db, id: number) =>
  inWordPress(db)
    .selectFrom('wp_posts')
    .select(['ID', 'post_type', 'post_parent'])
    .where('ID', '=', id)
    .executeTakeFirst();

export async function keysOf(db: Db, resource: Resource): Promise<Keys> {
  const { resource_type: type, resource_id } = resource;
  const [id = 0] = idsOf([resource]);
  const post = await findPost(db, id);
  if (post?.post_type !== type) {
    const term = await selectTerms(db).where('term_id', '=', id).where('taxonomy', '=', type).execute();
    return { own: [...named(type, resource_id), ...(await withAncestors(db, term))], terms: [] };
  }

  const posts = [post];
  for (const { post_type, post_parent } of posts) {
    const inherits = INHERITING_TYPES.includes(post_type) && !posts.some(({ ID }) => ID === post_parent);
    const parent = inherits && (await findPost(db, post_parent));
    if (parent) posts.push(parent);
  }
  const assigned = inWordPress(db)
    .selectFrom('wp_term_relationships')
    .select('term_taxonomy_id')
    .where(
      'object_id',
      'in',
      posts.map(({ ID }) => ID),
    );
  return {
    own: posts.flatMap(({ post_type, ID }) => named(post_type, ID)),
    terms: await withAncestors(db, await selectTerms(db).where('term_taxonomy_id', 'in', assigned).execute()),
  };
}

const plain = (html: string) => unescapeHtml(html.replace(/<[^>]*>/g, ''));

/** WordPress understands these under any permalink setting. */
function queryOfTerm(taxonomy: string, id: number, slug: string): string {
  if (taxonomy === 'category') return `cat=${id}`;
  return taxonomy === 'post_tag' ? `tag=${slug}` : `taxonomy=${taxonomy}&term=${slug}`;
}

export async function labelsOf({ db, site }: Context, resources: Resource[]): Promise<Map<string, Label>> {
  const [ids, { url }, labels] = [idsOf(resources), await site(), new Map<string, Label>()];
  if (ids.length === 0) return labels;
  const posts = inWordPress(db).selectFrom('wp_posts').select(['ID', 'post_type', 'post_title', 'post_status']);
  for (const { ID, post_type, post_title, post_status } of await posts.where('ID', 'in', ids).execute()) {
    labels.set(keyOf({ resource_type: post_type, resource_id: String(ID) }), {
      title: plain(post_title),
      url: `${url}/?p=${ID}`,
      isPublished: post_status === 'publish' || post_status === 'inherit',
    });
  }
  const terms = inWordPress(db)
    .selectFrom('wp_terms')
    .innerJoin('wp_term_taxonomy', 'wp_term_taxonomy.term_id', 'wp_terms.term_id')
    .select(['wp_terms.term_id', 'name', 'slug', 'taxonomy']);
  for (const { term_id, name, slug, taxonomy } of await terms.where('wp_terms.term_id', 'in', ids).execute()) {
    labels.set(keyOf({ resource_type: taxonomy, resource_id: String(term_id) }), {
      title: plain(name),
      url: `${url}/?${queryOfTerm(taxonomy, term_id, slug)}`,
      isPublished: true,
    });
  }
  return labels;
}
