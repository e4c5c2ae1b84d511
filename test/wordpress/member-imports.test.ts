import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { GATEHOUSE, run } from '../support/commands.ts';
import { csvFile } from '../support/imports.ts';
import { importMembers, memberFile } from '../support/member-files.ts';
import { scratchDir } from '../support/scratch.ts';
import { useStore } from '../support/store.ts';

const WP_CLI = process.env.GATEHOUSE_TEST_WP_CLI;

const store = useStore();
beforeAll(() => store.succeed('POST', '/v1/plans', { title: 'Gold', slug: 'gold' }));

const viaWordPress = (method, path, body, headers = store.asAdmin) =>
  http(method, `${store.site.url}/wp-json/gatehouse/v1${path}`, { body, headers });
const fileOf = (...rows) => `email,plan,expires\n${rows.join('\n')}`;

test('a file passes through WordPress, and its accounts are made once, without mail', async () => {
  const path = '/imports/members?create_users=1&map[Gold Level]=gold&map[Café Club]=:new';
  const form = new FormData();
  form.append('file', new Blob([memberFile('pmpro-3.5')]), 'members.csv');
  expect((await viaWordPress('POST', path, form, {})).status).toBe(401);
  expect((await viaWordPress('POST', path, form)).body.data.totals).toMatchObject({ created: 3, accounts: 3 });
  const again = await viaWordPress('POST', path, memberFile('pmpro-3.5'), {
    ...store.asAdmin,
    'Content-Type': 'text/csv',
  });
  expect(again.body.data.totals).toMatchObject({ unchanged: 3, accounts: 0 });

  const { body } = await viaWordPress('GET', '/exports/members?plan=gold&format=json');
  expect(body).toMatchObject([
    { username: 'sub' },
    { username: 'zoe', first_name: 'Zoë "Z", the first', last_name: 'Müller "M"' },
  ]);
  const inside = `wp_set_current_user(1);
    return rest_do_request("/gatehouse/v1/imports/members/$input[id]/report")->get_data()['data']['rows'][1]['plan'];`;
  expect(await store.php(inside, { id: again.body.data.id })).toBe('cafe-club');
  await store.settle();
  expect(await store.mailTo('zoe@example.com')).toEqual([]);
});

test('when asked, a new current member is mailed a password link and a welcome', async () => {
  const file = fileOf('new@example.com,gold,', 'gone@example.com,gold,2020-01-31', 'żółw@example.com,gold,');
  const { totals, errors } = await importMembers(store, file, 'create_users=1&notify=1');
  expect(totals).toMatchObject({ created: 2, accounts: 2 });
  expect(errors).toEqual([{ line: 4, message: 'WordPress does not accept this email address.' }]);
  await store.settle();
  const texts = (await store.mailTo('new@example.com')).map(({ text }) => text.includes('action=rp'));
  expect([texts.sort(), await store.mailTo('gone@example.com')]).toEqual([[false, true], []]);
});

test('an import that WordPress fails stops with the cause, and the command does the rest', async () => {
  const file = fileOf('later@example.com,gold,');
  const mend = await store.addSiteCode(`add_filter('pre_user_login', function () { status_header(503); exit; });`);
  expect(await importMembers(store, file, 'create_users=1')).toMatchObject({
    state: 'failed',
    failure: expect.stringContaining('503'),
  });
  await mend();
  const flags = ['--create-users', '--wordpress', store.site.wordpressDir];
  const { stdout, stderr } = await run(GATEHOUSE, ['import', 'members', csvFile(file), ...flags]);
  expect(stdout, stderr).toContain('Accounts made: 1');
});

test.skipIf(!WP_CLI)('WP-CLI exports the same file as the API', async () => {
  const wp = (...flags) =>
    run(WP_CLI, ['fchub-membership', 'export-members', '--allow-root', `--path=${store.site.wordpressDir}`, ...flags], {
      env: { WP_CLI_DISABLE_AUTO_CHECK_UPDATE: '1' },
    });
  const dir = scratchDir();
  const output = join(dir, 'members.json');
  const { stdout, stderr } = await wp('--plan=gold', '--format=csv');
  expect(stdout, stderr).toBe((await store.api('GET', '/v1/exports/members?plan=gold')).bytes.toString());

  expect((await wp('--format=json', `--output=${output}`)).status).toBe(0);
  expect(await wp('--plan=nothing', `--output=${output}`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('plan is not the slug'),
  });
  expect(JSON.parse(readFileSync(output))).toEqual((await store.api('GET', '/v1/exports/members?format=json')).body);
  expect([statSync(output).mode & 0o777, readdirSync(dir)]).toEqual([0o600, ['members.json']]);
});
