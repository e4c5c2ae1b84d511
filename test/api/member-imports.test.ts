import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checksums, csvFile, gatehouse } from '../support/imports.ts';
import { importMembers, sendMembers } from '../support/member-files.ts';
import { useMemberships } from '../support/memberships.ts';
import { scratchDir } from '../support/scratch.ts';

const story = useMemberships();
const { sidecar, begin, on, instant, user, plan, post, give, actOn, grantOf, told, reason, access } = story;

const day = (monthAndDay) => instant(monthAndDay).slice(0, 10);
const endOf = (monthAndDay) => `${day(monthAndDay)}T23:59:59.000Z`;
const fileOf = (...rows) =>
  `email,plan,starts_at,expires_at,status\n${rows
    .map(([{ email }, { slug }, start, end, status]) =>
      [email, slug, start && day(start), end && day(end), status].join(),
    )
    .join('\n')}`;

async function bring(row, query) {
  const { rows, left_out } = await importMembers(sidecar, fileOf(row), query);
  await on();
  return left_out.length > 0 ? 'left_out' : rows[0].action;
}
const grantTables = () => checksums(sidecar, 'wp_gh_grant');

test('a member moves in silently, keeps their place in the drip, and hears of all that comes later', async () => {
  await begin('03-01');
  const [member, early, late] = [await user(), await post(), await post()];
  const dripped = (resource_id, drip_delay_days) => ({ resource_type: 'post', resource_id, drip_delay_days });
  const course = await plan({ trial_days: 7, rules: [dripped(early, 10), dripped(late, 40)] });
  const row = [member, course, '02-10', '04-05'];

  const before = await grantTables();
  expect(await bring(row, 'dry_run=1')).toBe('created');
  expect(await grantTables()).toEqual(before);
  expect(await bring(row)).toBe('created');
  const grant = await grantOf(member, course);
  expect(grant).toMatchObject({ source_type: 'import', trial_ends_at: null, expires_at: endOf('04-05') });
  expect((await access(member, early)).allowed).toBe(true);
  const { drip_available_at } = await access(member, late);
  expect(Date.parse(drip_available_at) - Date.parse(day('02-10'))).toBe(40 * 86_400_000);
  expect([await told(member), await story.mails(member)]).toEqual([[], []]);
  const holder = sidecar.db.selectFrom('gh_grant_holders').select('review_at').where('user_id', '=', member.id);
  expect((await holder.executeTakeFirst()).review_at.getTime() - Date.parse(day('02-10'))).toBe(30 * 86_400_000);

  const imported = await grantTables();
  for (const mode of ['skip', 'extend', 'overwrite']) expect(await bring(row, `mode=${mode}`)).toBe('unchanged');
  expect(await grantTables()).toEqual(imported);

  await on('03-15');
  await on(drip_available_at);
  expect(await told(member)).toEqual(['anniversary', 'drip_unlocked', 'drip_milestone', 'drip_milestone']);
  await on('04-03');
  await on('04-06');
  expect((await told(member)).slice(4)).toEqual(['expiring_soon', 'expired']);
});

test('only current members are welcomed, when that is asked for', async () => {
  await begin('03-01');
  const [current, former, pro] = [await user(), await user(), await plan()];
  await importMembers(sidecar, fileOf([current, pro, '02-20', '12-31'], [former, pro, '01-01', '01-31']), 'notify=1');
  await on();
  expect([await told(current), await told(former)]).toEqual([['granted'], []]);
  expect(await story.mails(current)).toHaveLength(1);
});

test('former members stay former, on a plan with dues too, until a file says that they are back', async () => {
  await begin('03-01');
  const [lapsed, cancelled, banned, club] = [
    await user(),
    await user(),
    await user(),
    await plan({ billing_anchor_day: 5 }),
  ];
  expect(await bring([lapsed, club, '01-01', '02-05'])).toBe('created');
  expect(await bring([cancelled, club, '01-01', '12-31', 'cancelled'])).toBe('left_out');
  expect(await bring([banned, club, '01-01', '02-05', 'revoked'])).toBe('created');
  expect([(await grantOf(lapsed, club)).status, (await grantOf(banned, club)).status]).toEqual(['expired', 'revoked']);
  expect(await reason(cancelled, club)).toBe('no_grant');

  for (const member of [lapsed, banned]) {
    expect(await bring([member, club, '02-25', '04-05'])).toBe('updated');
    expect(await grantOf(member, club)).toMatchObject({ status: 'active', starts_at: `${day('01-01')}T00:00:00.000Z` });
    expect(await told(member)).toEqual([]);
  }
});

test('skip keeps, extend only lengthens, and overwrite replaces a gift or ends it', async () => {
  await begin('03-01');
  const [member, pro] = [await user(), await plan()];
  await give(member, pro, { expires_at: day('06-30') });
  for (const [mode, end, action, result] of [
    ['skip', '09-30', 'kept', '06-30'],
    ['extend', '05-31', 'unchanged', '06-30'],
    ['extend', '09-30', 'updated', '09-30'],
    ['overwrite', '04-30', 'updated', '04-30'],
    ['overwrite', '04-30', 'unchanged', '04-30'],
  ]) {
    expect(await bring([member, pro, '', end], `mode=${mode}`)).toBe(action);
    expect((await grantOf(member, pro)).expires_at).toBe(endOf(result));
  }
  expect(await bring([member, pro, '', '', 'cancelled'], 'mode=extend')).toBe('left_out');
  expect(await bring([member, pro, '', '', 'cancelled'], 'mode=overwrite')).toBe('updated');
  expect([await reason(member, pro), await told(member)]).toEqual(['no_grant', ['granted']]);
});

test.each([
  ['revoke', 'no_grant'],
  ['pause', 'membership_paused'],
])("only overwriting undoes an admin's %s", async (verb, closed) => {
  await begin('03-01');
  const [member, pro] = [await user(), await plan()];
  await bring([member, pro, '01-01', '06-30']);
  await actOn(await grantOf(member, pro), verb, {});
  for (const mode of ['skip', 'extend']) await bring([member, pro, '01-01', '12-31'], `mode=${mode}`);
  expect(await reason(member, pro)).toBe(closed);
  await bring([member, pro, '01-01', '12-31'], 'mode=overwrite');
  expect(await reason(member, pro)).toBe('plan_grant');
});

test('nothing that was bought here is shortened or replaced', async () => {
  await begin('03-01');
  await story.settings({ membership_mode: 'exclusive' });
  const [buyer, renewer, pro, other] = [await user(), await user(), await plan({ duration_days: 30 }), await plan()];
  const product_id = await story.product();
  await story.feed(pro, { product_id });
  await bring([renewer, pro, '01-01', '06-30']);
  await on('03-02');
  for (const member of [buyer, renewer]) await story.buy(member, product_id);

  for (const [member, until] of [
    [buyer, instant('04-01')],
    [renewer, endOf('07-30')],
  ]) {
    for (const _repeat of [1, 2]) await bring([member, pro, '01-01', '03-10'], 'mode=overwrite');
    await bring([member, other, '03-02', ''], 'notify=1');
    expect(await grantOf(member, pro)).toMatchObject({ status: 'active', expires_at: until });
  }
  expect(await told(buyer)).toEqual(['granted', 'granted']);
});

test("a plan's term ends a row without an end, but not one with a date", async () => {
  await begin('03-01');
  const [open, dated] = [await user(), await user()];
  const short = await plan({ membership_term: { mode: 'custom', value: 3, unit: 'month' } });
  const { rows } = await importMembers(sidecar, fileOf([open, short, '01-01', ''], [dated, short, '01-01', '09-30']));
  const expiries = [`${day('04-01')}T00:00:00.000Z`, endOf('09-30')];
  expect(rows.map(({ expires_at }) => expires_at)).toEqual(expiries);
  expect([(await grantOf(open, short)).expires_at, (await grantOf(dated, short)).expires_at]).toEqual(expiries);
});

test('a login finds a user when the address does not, and a level can become a new plan once', async () => {
  const member = await user();
  const file = `email,username,level,expires\nmoved@example.com,${member.email.toUpperCase()},Inner Circle,`;
  const run = async (query) => (await importMembers(sidecar, file, `map[Inner Circle]=:new&${query}`)).rows[0];
  const plans = await checksums(sidecar, 'wp_gh_plans');
  expect(await run('dry_run=1&match_logins=0')).toMatchObject({ plan: 'inner-circle', action: 'no_user' });
  expect(await run('dry_run=1&create_users=1')).toMatchObject({ action: 'created', message: 'With a new account.' });
  expect(await checksums(sidecar, 'wp_gh_plans')).toEqual(plans);
  expect(await run('')).toMatchObject({ action: 'created', message: expect.stringContaining('Found by login') });
  expect(await run('')).toMatchObject({ plan: 'inner-circle', action: 'unchanged' });
});

test('a big file goes on in the background, can be watched and cancelled, and is forgotten after a week', async () => {
  await begin('03-01');
  const pro = await plan();
  const crowd = Array.from({ length: 1200 }, (_, index) => ({ email: `crowd${index}@example.com` }));
  const accounts = crowd.map(({ email }) => ({ user_login: email, user_email: email, display_name: '' }));
  await sidecar.db.insertInto('wp_users').values(accounts).execute();
  const file = fileOf(...['06-30', '12-31'].flatMap((end) => crowd.map((member) => [member, pro, '01-15', end])));
  const read = ({ id }, rest = '') => sidecar.api('GET', `/v1/imports/members/${id}${rest}`);

  const dropped = await importMembers(sidecar, file, 'wait=0');
  await sidecar.succeed('POST', `/v1/imports/members/${dropped.id}/cancel`);
  const send = async () => (await sendMembers(sidecar, file, 'wait=0', { 'Idempotency-Key': 'crowd' })).body.data;
  const begun = await send();
  expect(begun).toMatchObject({ state: 'running', row_count: 2400, rows_done: 0, rows: [] });
  expect((await send()).id).toBe(begun.id);
  await on();

  expect((await read(dropped)).body.data).toMatchObject({ state: 'cancelled', rows_done: 0 });
  const { rows, ...summary } = (await read(begun, '/report')).body.data;
  expect(summary).toMatchObject({ state: 'done', rows_done: 2400, totals: { created: 1200, merged: 1200 } });
  expect(rows.filter(({ expires_at }) => expires_at === endOf('12-31'))).toHaveLength(1200);
  expect((await sidecar.succeed('GET', '/v1/imports/members'))[0].id).toBe(begun.id);
  expect((await sidecar.api('GET', `/v1/exports/members?plan=${pro.id}&format=json`)).body).toHaveLength(1200);

  await on('03-09');
  expect((await read(begun)).status).toBe(404);
  expect(await sidecar.db.selectFrom('gh_member_import_rows').select('line').execute()).toEqual([]);
});

test('an export is safe in a spreadsheet, and imports again to the same members', async () => {
  await begin('03-01');
  const [source, copy] = [await plan({ grace_period_days: 5 }), await plan()];
  const members = [await user({ first_name: '=cmd()', last_name: 'O"Neil, Jr' }, '+plus@example.com')];
  while (members.length < 6) members.push(await user());
  const gifts = [{}, { expires_at: day('03-05') }, { starts_at: day('08-01') }, {}, {}, { expires_at: day('12-31') }];
  const grants = [];
  for (const [index, gift] of gifts.entries()) grants.push(await give(members[index], source, gift));
  await on('03-10');
  await actOn(grants[3], 'pause', {});
  await actOn(grants[4], 'revoke', {});

  const download = (query) => sidecar.api('GET', `/v1/exports/members?${query}`);
  const { bytes } = await download(`plan=${source.slug}`);
  expect(bytes.toString()).toContain(`'+plus@example.com,'+plus@example.com,'=cmd(),"O""Neil, Jr"`);
  expect((await importMembers(sidecar, bytes, `map[${source.slug}]=${copy.slug}`)).totals.created).toBe(6);
  const held = async ({ slug }) =>
    (await download(`plan=${slug}&format=json`)).body
      .map(({ user_id, status, starts_at, expires_at }) => ({ user_id, status, starts_at, expires_at }))
      .sort((a, b) => a.user_id - b.user_id);
  expect(await held(copy)).toEqual(await held(source));
  expect((await held(copy)).map(({ status }) => status).join()).toBe('active,expired,scheduled,paused,revoked,active');
  expect((await importMembers(sidecar, bytes, 'mode=extend')).totals).toMatchObject({ unchanged: 5, kept: 1 });

  expect((await download(`plan=${copy.slug}&status=paused&format=json`)).body).toHaveLength(1);
  expect((await download('plan=nothing&format=json')).body.error.message).toContain('plan is not');
});

test('each route needs its scope, and the options are documented', async () => {
  const as = async (scope) => ({ Authorization: `Bearer ${(await sidecar.newKey(scope)).key}` });
  expect((await sendMembers(sidecar, 'x', 'dry_run=1', await as('memberships:read'))).status).toBe(403);
  for (const path of ['exports/members', 'imports/members', 'imports/members/1', 'imports/members/1/report'])
    expect((await sidecar.api('GET', `/v1/${path}`, undefined, await as('licenses:write'))).status).toBe(403);
  const { paths } = (await sidecar.api('GET', '/v1/openapi.json')).body;
  expect(paths['/v1/imports/members'].post.parameters.map(({ name }) => name)).toContain('dry_run');
});

test('the commands import with a report, and export', async () => {
  const [member, pro, dir] = [await user(), await plan(), scratchDir()];
  const file = csvFile(`email;level;expires\n${member.email};VIP;01/02/2999\nno@example.com;VIP;\nbad;VIP;\n`);
  const flags = [
    '--map',
    `VIP=${pro.slug}`,
    '--date-order',
    'dmy',
    '--no-match-logins',
    '--report',
    join(dir, 'report.csv'),
  ];
  const { status, stdout, stderr } = await gatehouse(sidecar, 'import', 'members', file, ...flags);
  expect(status, stderr).toBe(2);
  expect(stdout).toMatch(/Memberships: 1 new.*without a user: 1.*Failed rows: 1/s);
  expect(stderr).toMatch(/3 of 3 rows.*line 3: warning: Nobody.*line 4: error: email/s);
  expect(readFileSync(join(dir, 'report.csv'), 'utf8')).toContain('line 4,error');

  const output = join(dir, 'members.json');
  await gatehouse(sidecar, 'export', 'members', output, '--plan', pro.slug);
  expect(JSON.parse(readFileSync(output))).toMatchObject([
    { email: member.email, expires_at: '2999-02-01T23:59:59.000Z' },
  ]);
  expect(statSync(output).mode & 0o777).toBe(0o600);
});
