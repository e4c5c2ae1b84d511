import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { addPeriod } from '../../shared/calendar.ts';
import { usePaidSite } from '../support/paid-site.ts';

const site = usePaidSite();
const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const world = {};

/** In each, a delay of whole days can end in or near an hour that is skipped or repeated. */
const CLOCK_CHANGES = [
  ['Europe/Warsaw', '2031-03-30T01:00:00Z'],
  ['Australia/Lord_Howe', '2031-04-05T15:00:00Z'],
  ['America/Santiago', '2031-09-07T04:00:00Z'],
  ['America/New_York', '2031-11-02T06:00:00Z'],
];

beforeAll(async () => {
  const viewers = await site.addViewers({ first: 'subscriber', second: 'subscriber' });
  world.members = [viewers.first.id, viewers.second.id];
  world.resources = await site.php(`wp_set_current_user(1);
    $term = fn ($name, $taxonomy, $parent = 0) => wp_insert_term($name, $taxonomy, compact('parent'))['term_id'];
    $post = fn ($type, $more = []) => wp_insert_post($more + ['post_type' => $type, 'post_title' => 'A', 'post_status' => 'publish']);
    $top = $term('top', 'category');
    $middle = $term('middle', 'category', $top);
    $leaf = $term('leaf', 'category', $middle);
    $tag = $term('tag', 'post_tag');
    $deep = $post('post', ['post_category' => [$leaf]]);
    $tagged = $post('post', ['post_category' => [1, $top], 'tags_input' => ['tag']]);
    $page = $post('page');
    return [
      ['category', $top], ['category', $middle], ['category', $leaf], ['post_tag', $tag], ['post', $deep], ['post', $tagged],
      ['page', $page], ['page', $post('page', ['post_parent' => $page])], ['lesson', $post('lesson')],
      ['attachment', $post('attachment', ['post_parent' => $deep])], ['attachment', $post('attachment')],
      ['revision', _wp_put_post_revision($tagged)], ['comment', $deep], ['page', $deep], ['post_tag', $leaf], ['menu_item', 7],
    ];`);
  const wildcards = ['post', 'category', 'post_tag', 'attachment', 'lesson', 'comment'].map((type) => [type, '*']);
  world.keys = [...world.resources, ...world.resources.slice(0, 6), ...wildcards];
  world.plans = [];
  for (const title of ['A', 'B', 'C']) world.plans.push((await site.addPlan(title)).id);
});

const index = (count) => fc.nat({ max: count - 1 });
const nearNow = fc.constantFrom(-DAY_MS, -1000, 0, 1000, DAY_MS);

const scenario = (keyCount) =>
  fc.record({
    rules: fc.array(
      fc.record({
        plan: index(3),
        key: index(keyCount),
        drip: fc.oneof(
          fc.constant({}),
          fc.record({ days: fc.constantFrom(0, 1, 2, 2, 3) }),
          fc.record({ in: nearNow }),
        ),
      }),
      { minLength: 3, maxLength: 9, size: 'max' },
    ),
    protections: fc.array(fc.record({ key: index(keyCount), locks: fc.boolean() }), { maxLength: 4 }),
    includes: fc.subarray([
      [2, 1],
      [1, 0],
      [2, 0],
    ]),
    grants: fc.uniqueArray(
      fc.record({
        member: index(2),
        plan: index(3),
        startsIn: fc.oneof(
          { arbitrary: fc.integer({ min: -6, max: 6 }).map((steps) => (steps * HOUR_MS) / 4 - 2 * DAY_MS), weight: 5 },
          nearNow,
        ),
        openFor: fc.oneof(fc.constant(DAY_MS), nearNow),
        pausedFor: nearNow,
      }),
      { minLength: 3, selector: ({ member, plan }) => `${member} ${plan}`, maxLength: 5 },
    ),
    admin_bypass: fc.boolean(),
  });

/** Grants are written as rows, so that any dates can meet. */
async function arrange({ rules, protections, includes, grants, admin_bypass }, now) {
  const resourceOf = (key) => ({ resource_type: world.keys[key][0], resource_id: world.keys[key][1] });
  for (const table of ['grants', 'protections']) await site.sql(`delete from wp_gh_${table}`);
  for (const [plan, id] of world.plans.entries()) {
    const own = rules.filter((rule) => rule.plan === plan).map((rule) => [String(world.keys[rule.key]), rule]);
    await site.succeed('PUT', `/v1/plans/${id}`, {
      includes_plan_ids: includes.filter(([outer]) => outer === plan).map(([, inner]) => world.plans[inner]),
      rules: [...new Map(own).values()].map(({ key, drip }) => ({
        ...resourceOf(key),
        ...('days' in drip && { drip_type: 'delayed', drip_delay_days: drip.days }),
        ...('in' in drip && { drip_type: 'fixed_date', drip_date: new Date(now + drip.in).toISOString() }),
      })),
    });
  }
  for (const { key, locks } of protections) {
    const [type, id] = world.keys[key];
    await site.protect(type, id, !locks && ['category', 'post_tag'].includes(type) ? { inheritance_mode: 'none' } : {});
  }
  for (const { member, plan, startsIn, openFor, pausedFor } of grants) {
    const [starts_at, open_until, paused_until] = [startsIn, openFor, pausedFor].map((ms) => new Date(now + ms));
    await site.sql(
      `insert into wp_gh_grants set ?, ends_as = 'expired', told = '{}', created_at = now(), updated_at = now()`,
      {
        ...{ user_id: world.members[member], plan_id: world.plans[plan], starts_at, open_until, paused_until },
      },
    );
  }
  await site.configure({ admin_bypass });
}

const IN_PLUGIN = `global $wpdb;
  foreach ($input['users'] as $user) {
    $isLocked = Gatehouse\\Access\\Access::lockedSql($user)->post('p') ?? 'FALSE';
    $locked = $wpdb->get_col("SELECT ID FROM $wpdb->posts p WHERE $isLocked");
    foreach ($input['resources'] as [$type, $id]) {
      $verdict = Gatehouse\\Access\\Access::to($type, (string) $id, $user);
      $answers["$user $type $id"] = [$verdict->allowed, $verdict->reason, $verdict->unlocksAt];
      if ($user !== 1 && get_post_type($id) === $type && in_array($id, $locked) === $verdict->allowed) {
        $answers["$user $type $id"][] = 'the SQL disagrees';
      }
    }
  }
  return $answers;`;

async function askSidecar(user_id, [resource_type, resource_id]) {
  const query = new URLSearchParams({ user_id, resource_type, resource_id });
  const { allowed, reason, drip_available_at: at } = await site.succeed('GET', `/v1/access?${query}`);
  return [`${user_id} ${resource_type} ${resource_id}`, [allowed, reason, at && Date.parse(at) / 1000]];
}

test("the plugin's look-up, its SQL and GET /v1/access agree", async () => {
  const reasons = new Set();
  for (const [seed, [zone, instant]] of CLOCK_CHANGES.entries()) {
    await site.sql(`update wp_options set option_value = ? where option_name = 'timezone_string'`, [zone]);
    await site.sql('delete from wp_gh_grants');
    await site.succeed('POST', '/v1/test-clock', { now: instant });
    const agrees = fc.asyncProperty(scenario(world.keys.length), async (given) => {
      await arrange(given, Date.parse(instant));
      const users = given.admin_bypass ? [1, ...world.members] : [0, ...world.members];
      const [plugin, ...answers] = await Promise.all([
        site.php(IN_PLUGIN, { users, resources: world.resources }),
        ...users.flatMap((user) => world.resources.map((resource) => askSidecar(user, resource))),
      ]);
      expect(plugin).toEqual(Object.fromEntries(answers));
      for (const [, [, reason]] of answers) reasons.add(reason);
    });
    await fc.assert(agrees, { seed, numRuns: 5, endOnFailure: true });
  }
  expect(reasons.size).toBe(6);
});

test('both count days of drip alike, at each quarter of an hour around a clock change', async () => {
  const cases = CLOCK_CHANGES.flatMap(([zone, instant]) =>
    [0, 1, 2, 200].flatMap((days) =>
      Array.from({ length: 17 }, (_, step) => {
        const start = Date.parse(instant) + ((step - 8) * HOUR_MS) / 4 - days * DAY_MS;
        return [zone, start / 1000, days || 1];
      }),
    ),
  );
  const unlocks = await site.php(
    `foreach ($input as [$zone, $start, $days]) {
      add_filter('pre_option_timezone_string', $setZone = fn () => $zone);
      $unlocks[] = (new Gatehouse\\Access\\Rule(1, $days))->unlocksAt($start);
      remove_filter('pre_option_timezone_string', $setZone);
    }
    return $unlocks;`,
    cases,
  );
  expect(unlocks).toEqual(
    cases.map(([zone, start, value]) => addPeriod(new Date(start * 1000), { unit: 'day', value }, zone) / 1000),
  );
});
