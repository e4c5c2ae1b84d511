import { beforeAll, describe, expect, test } from 'vitest';
import { storeAll } from '../../sidecar/platform/database/bulk.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ options: { timezone_string: 'Europe/Warsaw' } });
const PATH = '/v1/protections';
const [BASIC, PRO, FULL] = [1, 2, 3];

const post = (resource_id) => ({ resource_type: 'post', resource_id });
const pattern = (resource_id) => ({ resource_type: 'url_pattern', resource_id });
const query = (resource) => `?${new URLSearchParams(resource)}`;
const save = (fields) => sidecar.succeed('PUT', PATH, fields);
const show = (resource) => sidecar.succeed('GET', `${PATH}/resource${query(resource)}`);
const list = async (filter) => (await sidecar.succeed('GET', PATH + query(filter))).map((one) => one.resource_id);
const refusalOf = async (...request) => (await sidecar.api(...request)).body.error?.message;

const ruleOn = (plan_id, object_id, more) => ({
  ...{ plan_id, provider: 'wordpress_core', ...post(String(object_id)), object_id },
  ...{ drip_type: 'immediate', drip_delay_days: 0, drip_date: null, sort_order: 0, ...more },
});

beforeAll(async () => {
  for (const title of ['Basic', 'Pro', 'Full']) await sidecar.succeed('POST', '/v1/plans', { title });
});

describe('a protection', () => {
  test('keeps the fields that a save leaves out, and null restores a default', async () => {
    const first = await save({ ...post(10), plan_ids: [PRO, BASIC], message: 'Join', teaser_mode: 'words' });
    expect(first).toMatchObject({ ...post('10'), plan_ids: [BASIC, PRO], message: 'Join', action: null });
    const second = await save({ ...post(10), message: null, teaser_words: 20 });
    expect(second).toEqual({ ...first, message: null, teaser_words: 20 });
    const { id, updated_at, ...fields } = second;
    expect(await save(fields)).toEqual(second);
    expect(await sidecar.events('protection.saved')).toContainEqual({ resources: [post('10')] });
  });

  test("ticks plans as their rules, and keeps a rule's drip", async () => {
    await storeAll(sidecar.db, 'gh_plan_rules', [ruleOn(PRO, 11, { drip_type: 'delayed', drip_delay_days: 7 })]);
    expect(await show(post(11))).toMatchObject({ id: null, plan_ids: [PRO] });
    expect((await save({ ...post(11), plan_ids: [BASIC, PRO] })).drip).toMatchObject([
      { plan_id: BASIC, drip_type: 'immediate' },
      { plan_id: PRO, drip_type: 'delayed', drip_delay_days: 7 },
    ]);
    expect((await save({ ...post(11), plan_ids: [BASIC] })).plan_ids).toEqual([BASIC]);
  });

  test.each([
    ['2027-03-01', '2027-02-28T23:00:00.000Z'],
    ['2027-07-01T09:00', '2027-07-01T09:00:00.000Z'],
    ['2027-07-01T09:00:00.700-03:00', '2027-07-01T12:00:00.000Z'],
  ])('opens on %s', async (drip_date, instant) => {
    const drip = [{ plan_id: PRO, drip_type: 'fixed_date', drip_date }];
    expect((await save({ ...post(12), plan_ids: [PRO], drip })).drip[0].drip_date).toBe(instant);
  });

  test("locks a term's posts unless it says otherwise", async () => {
    const locksAfter = async (fields) => {
      const { id } = await save({ resource_type: 'tag', resource_id: 5, ...fields });
      const row = await sidecar.db.selectFrom('gh_protections').selectAll().where('id', '=', id).executeTakeFirst();
      return [row.resource_type, row.locks_posts];
    };
    expect(await locksAfter({})).toEqual(['post_tag', 1]);
    expect(await locksAfter({ inheritance_mode: 'none' })).toEqual(['post_tag', 0]);
    expect(await locksAfter({ message: 'Join' })).toEqual(['post_tag', 0]);
  });

  test('is removed with its rules', async () => {
    await save({ ...pattern('/gone/*'), plan_ids: [PRO] });
    expect(await sidecar.succeed('DELETE', PATH + query(pattern('/gone/*')))).toMatchObject({ plan_ids: [PRO] });
    expect(await show(pattern('/gone/*'))).toMatchObject({ id: null, plan_ids: [] });
    expect((await sidecar.api('DELETE', PATH + query(pattern('/gone/*')))).status).toBe(404);
    expect(await sidecar.events('protection.deleted')).toEqual([{ resources: [pattern('/gone/*')] }]);
  });

  test('is saved once when many ask at the same time', async () => {
    const saved = await Promise.all([1, 2, 3, 4].map(() => save({ ...post(13), plan_ids: [PRO, BASIC] })));
    expect(new Set(saved.map(({ id }) => id)).size).toBe(1);
    expect((await show(post(13))).plan_ids).toEqual([BASIC, PRO]);
  });

  test('tells patterns apart by case, as regular expressions do', async () => {
    await save({ ...pattern('~^/a\\d~'), plan_ids: [BASIC] });
    await save({ ...pattern('~^/a\\D~'), plan_ids: [BASIC, PRO] });
    expect((await show(pattern('~^/a\\d~'))).plan_ids).toEqual([BASIC]);
  });
});

test('protections are saved, listed and removed in bulk', async () => {
  const pages = [1, 2, 3].map((resource_id) => ({ resource_type: 'page', resource_id }));
  const protections = pages.map((page) => ({ ...page, plan_ids: [page.resource_id === 2 ? PRO : BASIC] }));
  const spoilt = { protections: [...protections, { ...post(1), plan_ids: [99] }] };
  expect(await refusalOf('POST', `${PATH}/bulk`, spoilt)).toBe(
    'protections.3.plan_ids names plan 99, which does not exist.',
  );
  expect(await list({ resource_type: 'page' })).toEqual([]);

  await sidecar.succeed('POST', `${PATH}/bulk`, { protections });
  expect(await list({ resource_type: 'page' })).toEqual(['3', '2', '1']);
  expect(await list({ resource_type: 'page', plan_id: BASIC })).toEqual(['3', '1']);
  expect(await list(pages[1])).toEqual(['2']);

  const resources = [pages[0], pages[1], post(999)];
  expect(await sidecar.succeed('POST', `${PATH}/bulk-delete`, { resources })).toHaveLength(2);
  expect(await list({ resource_type: 'page' })).toEqual(['3']);
});

test.each(['*', '/', '/*', '/club', '/klub/żółw/*', '~^/courses/\\d+(?:/|$)~', '~\\.pdf$~', '~^/a\\-b/[\\w\\-]{1,9}~'])(
  'the pattern %s is taken',
  async (id) => expect((await save(pattern(id))).resource_id).toBe(id),
);

test.each([
  [pattern('club'), 'resource_id must be a path like /club'],
  [pattern('https://store.example/club'), 'resource_id must be a path like /club'],
  [pattern('/club*'), 'resource_id can have * only as its last part'],
  [pattern('/club?page=2'), 'resource_id must be a path alone'],
  [pattern('~^/club'), 'resource_id must be a regular expression between two ~'],
  [pattern('~^/(club~'), 'resource_id is not a valid regular expression: unterminated group'],
  [pattern('~[\\d-x]~'), 'resource_id is not a valid regular expression'],
  [pattern('~(?<=a+)b~'), 'resource_id has a kind of group other than'],
  [pattern('~\\u0041~'), 'resource_id has \\u, but'],
  [pattern('~[^]~'), 'resource_id has an empty or named character class'],
  [pattern('~a{70000}~'), 'resource_id repeats something more than 999 times'],
  [{ ...pattern('/bad/*'), exclusions: ['/ok', 'faq'] }, 'exclusions.1 must be a path'],
  [{ resource_type: 'special_page', resource_id: 'home' }, 'resource_id must be search, author'],
  [post('first'), 'resource_id must be a positive whole number'],
  [{ ...post(20), visibility: 'logged_in' }, 'visibility does not apply to post'],
  [{ ...post(20), action: 'filter_results' }, 'action can be filter_results only for a special_page'],
  [{ ...post(20), redirect_url: 'javascript:alert(1)' }, 'redirect_url must be an http or https URL'],
  [{ ...post(20), teaser_words: 501 }, 'teaser_words must be at most 500'],
  [{ ...post(20), teaser_mode: 'custom' }, 'teaser_text is required when teaser_mode is custom'],
  [{ ...post(20), drip: [{ plan_id: PRO, drip_type: 'immediate' }] }, 'drip names plan 2, which is not in plan_ids'],
  [
    { ...post(20), plan_ids: [PRO], drip: [{ plan_id: PRO, drip_type: 'delayed' }] },
    'drip.0.drip_delay_days is required when drip_type is delayed',
  ],
])('%j is refused', async (fields, message) => {
  expect(await refusalOf('PUT', PATH, fields)).toContain(message);
  expect(await list({ resource_type: fields.resource_type, resource_id: fields.resource_id })).toEqual([]);
});

test('a plan takes no more than 10,000 rules', async () => {
  const rules = Array.from({ length: 10_000 }, (_, index) => ruleOn(FULL, 1000 + index));
  await storeAll(sidecar.db, 'gh_plan_rules', rules);
  expect((await save({ ...post(1000), plan_ids: [FULL] })).plan_ids).toEqual([FULL]);
  expect(await refusalOf('PUT', PATH, { ...post(30), plan_ids: [FULL] })).toContain('has the limit of 10000 rules');
});

test('reading is not enough to save', async () => {
  const reader = { Authorization: `Bearer ${(await sidecar.newKey('memberships:read')).key}` };
  expect((await sidecar.api('GET', PATH, undefined, reader)).status).toBe(200);
  expect((await sidecar.api('PUT', PATH, post(40), reader)).status).toBe(403);
});
