import { beforeAll, onTestFinished } from 'vitest';
import { http } from '../../support/client.ts';

const PEOPLE = `$ids = [];
foreach (['basic' => 'subscriber', 'pro' => 'subscriber', 'stranger' => 'subscriber', 'author' => 'author'] as $name => $role) {
    $ids[$name] = wp_insert_user(['user_login' => $name, 'user_pass' => "password of $name", 'role' => $role]);
}
return $ids;`;

/** Two plans, of which Pro includes Basic, with a member on each. */
export function useClub(store) {
  const club = {
    store,
    plans: {},
    headers: { guest: {} },
    async get(who, path, headers = {}, method = 'GET') {
      const url = path.startsWith('http') ? path : store.site.url + path;
      const answer = await http(method, url, { headers: { ...club.headers[who], ...headers } });
      return { ...answer, text: answer.bytes.toString(), location: answer.headers.get('location') };
    },
    statusesOf: (who, paths) => Promise.all(paths.map(async (path) => (await club.get(who, path)).status)),
    /** WordPress's own REST API, as the administrator. */
    async wp(method, path, body, headers) {
      const options = { body, headers: { ...club.headers.admin, ...headers } };
      const answer = await http(method, `${store.site.url}/wp-json/wp/v2${path}`, options);
      if (answer.status >= 300) throw new Error(answer.bytes.toString());
      return answer.body;
    },
    publish: (fields, type = 'posts') => club.wp('POST', `/${type}`, { title: 'Lesson', status: 'publish', ...fields }),
    /** Until the test ends. */
    async protect(resource_type, resource_id, fields = {}) {
      const resource = { resource_type, resource_id };
      await store.succeed('PUT', '/v1/protections', { ...resource, plan_ids: [club.plans.pro], ...fields });
      const lift = () => store.succeed('POST', '/v1/protections/bulk-delete', { resources: [resource] });
      onTestFinished(lift);
      return lift;
    },
  };

  beforeAll(async () => {
    club.users = await store.php(PEOPLE);
    club.headers.admin = await store.signIn(store.info.admin);
    for (const username of Object.keys(club.users)) club.headers[username] = await store.signIn({ username });
    for (const [slug, title] of Object.entries({ basic: 'Basic', pro: 'Pro & <Co>' })) {
      const includes_plan_ids = Object.values(club.plans);
      club.plans[slug] = (await store.succeed('POST', '/v1/plans', { slug, title, includes_plan_ids })).id;
      await store.succeed('POST', '/v1/grants', { user_id: club.users[slug], plan_id: club.plans[slug] });
    }
  });
  return club;
}
