import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll } from 'vitest';
import { http } from './client.ts';
import { useStore } from './store.ts';

export const protectionFixture = (name) => new URL(`../fixtures/protection/${name}`, import.meta.url);

export const rule = (resource_type, resource_id, drip) => ({ resource_type, resource_id, ...drip });

/** A store whose theme reads posts carelessly. It runs on the peers' WordPress when one is named. */
export function usePaidSite(options = {}) {
  const site = useStore({
    wordpressSource: process.env.GATEHOUSE_TEST_WORDPRESS_DIR,
    constants: { WP_DEBUG: true, WP_DEBUG_DISPLAY: false, DISABLE_WP_CRON: true, WP_HTTP_BLOCK_EXTERNAL: true },
    ...options,
  });
  let database: Awaited<ReturnType<typeof createConnection>>;
  beforeAll(async () => {
    database = await createConnection({ uri: site.info.database_url, timezone: 'Z' });
    const target = join(site.site.wordpressDir, 'wp-content', 'mu-plugins', 'careless-site.php');
    await copyFile(protectionFixture('careless-site.php'), target);
  });
  afterAll(() => database?.end());

  async function visit(path, viewer = {}, { method = 'GET', body } = {}) {
    const answer = await http(method, site.site.url + path, { headers: viewer.headers, body });
    const text = answer.bytes.toString();
    return { ...answer, text, aside: /<aside id="read">(.*)<\/aside>/s.exec(text)?.[1] };
  }

  return Object.assign(site, {
    visit,
    sql: async (statement, values) => (await database.query(statement, values))[0],
    addPlan: (title, rules = [], fields = {}) => site.succeed('POST', '/v1/plans', { title, rules, ...fields }),
    grant: (user, plan, dates) => site.succeed('POST', '/v1/grants', { user_id: user.id, plan_id: plan.id, ...dates }),
    protect: (type, id, fields) => site.succeed('PUT', '/v1/protections', { ...rule(type, id), ...fields }),
    configure: (settings) => site.succeed('PUT', '/v1/membership-settings', settings),
    /** Takes each name's role, and gives each name's id and signed-in headers. The password is the name. */
    addViewers: (roles) =>
      site.php(
        `foreach ($input as $name => $role) {
          $id = wp_insert_user(['user_login' => $name, 'user_pass' => $name, 'user_email' => "$name@example.com", 'role' => $role]);
          wp_set_current_user($id);
          $cookie = $_COOKIE[LOGGED_IN_COOKIE] = wp_generate_auth_cookie($id, time() + DAY_IN_SECONDS, 'logged_in');
          $forAdmin = wp_generate_auth_cookie($id, time() + DAY_IN_SECONDS, 'auth', wp_get_session_token());
          $viewers[$name] = ['id' => $id, 'name' => $name, 'headers' => [
            'Cookie' => LOGGED_IN_COOKIE . '=' . urlencode($cookie) . '; ' . AUTH_COOKIE . '=' . urlencode($forAdmin),
            'X-WP-Nonce' => wp_create_nonce('wp_rest'),
          ]];
        }
        return $viewers;`,
        roles,
      ),
    /** Takes each slug's fields, and gives each slug's id. */
    addPosts: (posts) =>
      site.php(
        `wp_set_current_user(1);
        foreach ($input as $slug => $fields) {
          $ids[$slug] = wp_insert_post(wp_slash($fields + ['post_title' => "Title of $slug", 'post_name' => $slug, 'post_status' => 'publish']));
          foreach ($fields['comments'] ?? [] as $text) {
            wp_insert_comment(['comment_post_ID' => $ids[$slug], 'comment_content' => $text, 'comment_author' => 'Reader']);
          }
        }
        update_option('blog_public', 1);
        flush_rewrite_rules(false);
        return $ids;`,
        posts,
      ),
  });
}
