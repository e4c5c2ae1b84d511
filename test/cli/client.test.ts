import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { GATEHOUSE, run } from '../support/commands.ts';
import { jsonAnswer, startGoBetween } from '../support/go-between.ts';
import { scratchDir } from '../support/scratch.ts';

const store = await startGoBetween(() => '');
const [OLD_KEY, KEY] = ['A', 'B'].map((letter) => `${letter.repeat(43)}=`);

async function client(flags, files) {
  const dir = scratchDir(files);
  const all = {
    '--store': `${store.url}/`,
    '--product': '7',
    '--namespace': 'Acme\\Forms',
    '--slug': 'acme',
    ...flags,
  };
  return { dir, ...(await run(GATEHOUSE, ['client', ...Object.entries(all).flat()], { cwd: dir })) };
}

beforeEach(() => {
  store.reset().answer = () => jsonAnswer(200, { data: [{ public_key: OLD_KEY }, { public_key: KEY }] });
});

test('writes one valid PHP file, and prints lines that pin the key in use', async () => {
  const { dir, status, stdout } = await client();
  expect([status, readdirSync(dir)]).toEqual([0, ['gatehouse-client.php']]);
  expect((await run('php', ['-l', join(dir, 'gatehouse-client.php')])).status).toBe(0);
  for (const line of ["'type' => 'plugin'", `'store_url' => '${store.url}'`, "'item_id' => 7", `=> '${KEY}'`]) {
    expect(stdout).toContain(line);
  }
});

test('knows a theme, and asks no store when given the key', async () => {
  const { stdout } = await client({ '--public-key': OLD_KEY }, { 'style.css': '/* Theme Name: Look */' });
  expect(stdout).toMatch(new RegExp(`'theme'.*'${OLD_KEY}'`, 's'));
  expect(store.calls).toEqual([]);
});

test.each([
  [{ '--namespace': 'Acme;echo' }, '--namespace must be a PHP namespace'],
  [{ '--store': 'store.example' }, '--store must be an http or https URL'],
  [{ '--product': 'x' }, '--product must be a whole number'],
  [{ '--slug': "it's" }, '--slug must be at most 100 letters'],
  [{ '--public-key': 'short' }, '--public-key must be 32 bytes in base64'],
  [{}, 'it redirects to /shop'],
])('refuses %j and writes nothing', async (flags, message) => {
  store.answer = () => ({ status: 301, headers: { location: '/shop' } });
  const { dir, status, stderr } = await client(flags);
  expect([status, stderr, readdirSync(dir)]).toEqual([1, expect.stringContaining(message), []]);
});
