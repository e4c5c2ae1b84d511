import { sql } from 'kysely';
import { beforeAll, expect } from 'vitest';
import { useBilling } from './billing.ts';
import { mailsTo } from './messages.ts';
import { paidOrder } from './orders.ts';

const TABLES = {
  wp_users:
    'ID bigint auto_increment primary key, user_login varchar(60), user_email varchar(100), display_name text, key (user_email)',
  wp_usermeta: 'user_id bigint, meta_key varchar(191), meta_value longtext, key (user_id)',
  wp_posts: `ID bigint auto_increment primary key, post_type varchar(20), post_parent bigint default 0, post_title text, post_status varchar(20)`,
  wp_terms: 'term_id bigint auto_increment primary key, name text, slug text',
  wp_term_taxonomy: 'term_taxonomy_id bigint primary key, term_id bigint, taxonomy varchar(32), parent bigint',
  wp_term_relationships: 'object_id bigint, term_taxonomy_id bigint',
};

/** The columns of WordPress's users and content that the sidecar reads. */
export async function addSiteTables(db) {
  for (const [name, columns] of Object.entries(TABLES)) await sql.raw(`create table ${name} (${columns})`).execute(db);
}

/** Dated stories about members, each in a year of its own. */
export function useMemberships(options) {
  const billing = useBilling(options);
  const { sidecar, on, instant } = billing;
  beforeAll(() => addSiteTables(sidecar.db));
  const insert = async (table, row) =>
    Number((await sidecar.db.insertInto(table).values(row).executeTakeFirst()).insertId);
  let [people, products] = [0, 7000];

  async function post(post_title = 'Lesson', more = {}) {
    return insert('wp_posts', { post_type: 'post', post_status: 'publish', post_title, ...more });
  }
  const access = (user, resource_id, resource_type = 'post') =>
    sidecar.succeed('GET', `/v1/access?user_id=${user.id}&resource_type=${resource_type}&resource_id=${resource_id}`);
  const grantOf = async (user, plan) =>
    (await sidecar.succeed('GET', `/v1/grants?user_id=${user.id}&plan_id=${plan.id}`))[0];
  async function report(order, fields) {
    const now = sidecar.data.read().now.toISOString().slice(0, 19);
    await sidecar.deliver({ ...order, date_modified_gmt: now, ...fields });
    await on();
    return order;
  }

  const stories = {
    ...billing,
    post,
    access,
    grantOf,
    report,
    async begin(day) {
      await sidecar.db.updateTable('gh_grant_holders').set({ review_at: null }).execute();
      await sidecar.db.updateTable('gh_entitlements').set({ review_at: null }).execute();
      await sidecar.db.deleteFrom('gh_settings').where('name', '=', 'membership_settings').execute();
      await billing.begin(day);
    },
    async user(meta = {}, email = `member${++people}@example.com`) {
      const id = await insert('wp_users', { user_login: email, user_email: email, display_name: `Member ${people}` });
      for (const [meta_key, meta_value] of Object.entries(meta))
        await insert('wp_usermeta', { user_id: id, meta_key, meta_value });
      return { id, email };
    },
    async term(taxonomy, { parent = 0, posts = [] } = {}) {
      const term_id = await insert('wp_terms', { name: 'Topic', slug: 'topic' });
      await insert('wp_term_taxonomy', { term_taxonomy_id: term_id + 500, term_id, taxonomy, parent });
      for (const object_id of posts)
        await insert('wp_term_relationships', { object_id, term_taxonomy_id: term_id + 500 });
      return term_id;
    },
    /** With one post of its own, unless rules are given. */
    async plan(fields = {}) {
      const id = await post();
      const body = { title: 'Pro', rules: [{ resource_type: 'post', resource_id: id }], ...fields };
      return { ...(await sidecar.succeed('POST', '/v1/plans', body)), post: id };
    },
    settings: (fields) => sidecar.succeed('PUT', '/v1/membership-settings', fields),
    give: (user, plan, more) => sidecar.succeed('POST', '/v1/grants', { user_id: user.id, plan_id: plan.id, ...more }),
    actOn: (grant, verb, body) => sidecar.succeed('POST', `/v1/grants/${grant.id}/${verb}`, body),
    feed: (plan, fields) => sidecar.succeed('POST', '/v1/feeds', { plan_id: plan.id, ...fields }),
    async product(fields) {
      return (
        await sidecar.succeed('PUT', `/v1/products/${++products}`, {
          title: 'Club',
          slug: `club-${products}`,
          class: null,
          ...fields,
        })
      ).id;
    },
    /** A paid WooCommerce order, by a guest unless the buyer has an id. */
    buy(buyer, product_id, line = {}) {
      const order = paidOrder([{ product_id, variation_id: 0, quantity: 1, ...line }]);
      const date_paid_gmt = sidecar.data.read().now.toISOString().slice(0, 19);
      const billing = { ...order.billing, email: buyer.email };
      return report({ ...order, order_key: `key${order.id}`, customer_id: buyer.id ?? 0, billing, date_paid_gmt });
    },
    reason: async (user, plan) => (await access(user, plan.post)).reason,
    /** With no job run in between, the plan's post is open in that second and closed in the next. */
    async expectLastSecond(user, plan, last, reason = 'no_grant') {
      const at = Date.parse(instant(last));
      await sidecar.setClock(at + 999);
      expect((await access(user, plan.post)).reason).toBe('plan_grant');
      await sidecar.setClock(at + 1000);
      expect((await access(user, plan.post)).reason).toBe(reason);
      await on();
    },
    /** The names of the user's membership events, oldest first. */
    async told(user) {
      const rows = await sidecar.db
        .selectFrom('gh_outbox')
        .select('payload')
        .where('kind', '=', 'wordpress')
        .where('payload', 'like', '%"membership.%')
        .orderBy('id')
        .execute();
      const events = rows.map(({ payload }) => JSON.parse(payload));
      return events
        .filter(({ data }) => (data.grant ?? data).user_id === user.id)
        .map(({ type }) => type.replace('membership.', ''));
    },
    mails: (user) => mailsTo(sidecar, user.email),
    endOf: (day) => instant(`${day}T23:59`).replace(':00.000Z', ':59.000Z'),
    async walk(...days) {
      for (const day of days) await on(day);
    },
    /** A plan that a store's product gives, and somebody to buy it. */
    async onSale(planFields, feedFields, productFields) {
      const [pro, product_id] = [await stories.plan(planFields), await stories.product(productFields)];
      return {
        pro,
        product_id,
        member: await stories.user(),
        linked: await stories.feed(pro, { product_id, ...feedFields }),
      };
    },
    /** A plan that a monthly price of our own gives. */
    async offer(planFields, feedFields, priceFields) {
      const pro = await stories.plan({ duration_type: 'subscription_mirror', ...planFields });
      const id = await billing.price(1000, { title: 'Club', ...priceFields });
      await stories.feed(pro, { price: id, ...feedFields });
      return { pro, id };
    },
    async join(...fields) {
      const [{ pro, id }, member] = [await stories.offer(...fields), await stories.user()];
      const subscription = await billing.subscribe(id, { email: member.email });
      await on();
      return { pro, id, member, subscription, grant: () => grantOf(member, pro) };
    },
    subjects: async (user) => (await mailsTo(sidecar, user.email)).map(({ subject }) => subject),
  };
  return stories;
}
