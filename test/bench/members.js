export const [POSTS, PLANS, PAGE_SIZE] = [10_000, 10, 50];
export const MARKER = 'Paid words';

const FIRST_ID = 1000;
const SENTENCES = 'A lesson is plain prose, with <em>some</em> markup and a "quote" -- as most posts are. '.repeat(3);
const BODY = `<!-- wp:paragraph -->\n<p>${SENTENCES}</p>\n<!-- /wp:paragraph -->\n\n`.repeat(6) + MARKER;

/** It holds the highest plan, which includes all the others. */
export const TOP_MEMBER = FIRST_ID + PLANS - 1;

const ids = (count) => `seq_${FIRST_ID}_to_${FIRST_ID + count - 1}`;

/** Each post has one of 100 categories, of which 90 have a parent, and two of 200 tags. */
export async function loadPosts(connection) {
  const statements = [
    `insert into wp_posts (ID, post_author, post_date, post_date_gmt, post_modified, post_modified_gmt, post_content,
      post_title, post_name, post_excerpt, to_ping, pinged, post_content_filtered)
      select seq, 1, day, day, day, day, ${connection.escape(BODY)}, concat('Lesson ', seq), concat('lesson-', seq), '', '', '', ''
      from (select seq, '2020-01-01' + interval seq hour as day from ${ids(POSTS)}) days`,
    'delete from wp_posts where ID = 1',
    `insert into wp_terms (term_id, name, slug) select seq, seq, concat('term-', seq) from ${ids(300)}`,
    `insert into wp_term_taxonomy (term_taxonomy_id, term_id, taxonomy, description, parent, count)
      select seq, seq, if(seq < ${FIRST_ID + 100}, 'category', 'post_tag'), '',
      if(seq between ${FIRST_ID + 10} and ${FIRST_ID + 99}, ${FIRST_ID} + seq % 10, 0), 100 from ${ids(300)}`,
    ...[0, 100, 200].map(
      (offset) => `insert into wp_term_relationships (object_id, term_taxonomy_id)
        select seq, ${FIRST_ID + offset} + seq % 100 from ${ids(POSTS)}`,
    ),
    `update wp_options set option_value = ${PAGE_SIZE} where option_name = 'posts_per_page'`,
    `update wp_options set option_value = 'Europe/Warsaw' where option_name = 'timezone_string'`,
  ];
  for (const statement of statements) await connection.query(statement);
}

/** 1,000 for each plan: a category, two URL patterns, a menu item, and posts, of which every third drips. */
export function rulesOf(plan, longestDelay = 30) {
  const posts = Array.from({ length: POSTS / PLANS - 4 }, (_, index) => ({
    resource_type: 'post',
    resource_id: FIRST_ID + POSTS - 1 - index * PLANS - plan,
    ...((index + plan) % 3 === 0 && { drip_type: 'delayed', drip_delay_days: 1 + ((index + plan) % longestDelay) }),
  }));
  return [
    { resource_type: 'category', resource_id: FIRST_ID + plan },
    { resource_type: 'url_pattern', resource_id: `/club-${plan}/*` },
    { resource_type: 'url_pattern', resource_id: `/welcome-${plan}` },
    { resource_type: 'menu_item', resource_id: 900 + plan },
    ...posts,
  ];
}

/** Members take the plans in turn. Their rows are copies of one grant that was given through the API. */
export async function loadMembers(connection, call, count, firstPlanId) {
  await connection.query(`insert into wp_users (ID, user_login, user_pass, user_nicename, user_email, user_registered, display_name)
    select seq, seq, md5(seq), seq, concat(seq, '@example.com'), now(), seq from ${ids(count)}`);
  await connection.query(`insert into wp_usermeta (user_id, meta_key, meta_value)
    select seq, 'wp_capabilities', 'a:1:{s:10:"subscriber";b:1;}' from ${ids(count)}`);
  await call('POST', '/v1/grants', { user_id: FIRST_ID, plan_id: firstPlanId, starts_at: '2020-01-01' });
  const differing = { id: 'null', user_id: 'seq', plan_id: `${firstPlanId} + seq % ${PLANS}` };
  for (const table of ['wp_gh_grant_holders', 'wp_gh_grants', 'wp_gh_grant_sources']) {
    const names = (await connection.query(`show columns from ${table}`))[0].map(({ Field }) => Field);
    await connection.query(`insert into ${table} (${names}) select ${names.map((name) => differing[name] ?? name)}
      from (select * from ${table}) original, ${ids(count)} where seq > ${FIRST_ID}`);
  }
  const [tables] = await connection.query('show tables');
  await connection.query(`analyze table ${tables.flatMap(Object.values)}`);
}
