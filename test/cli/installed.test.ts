import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { SAMPLE_SITE } from '../../sidecar/cli/demo/sample-data.ts';
import { readZip } from '../../sidecar/modules/licensing/releases/read-zip.ts';
import { describeWordPressPackage } from '../../sidecar/modules/licensing/releases/wordpress-package.ts';
import { packageRoot, packageVersion } from '../../sidecar/platform/package-info.ts';
import { http } from '../support/client.ts';
import { GATEHOUSE, run, start, startServe } from '../support/commands.ts';
import { scratchDir, scratchSettings } from '../support/scratch.ts';
import { useStore } from '../support/store.ts';

const store = useStore({ tablePrefix: 'shop_' });
const onStore = () => ['--wordpress', store.site.wordpressDir];

test('installed from npm pack, the command runs the demo and writes the plugin', async () => {
  const dir = scratchDir({ 'package.json': '{}' });
  const npm = async (cwd, ...args) => expect(await run('npm', args, { cwd })).toMatchObject({ status: 0 });
  await npm(packageRoot, 'pack', '--ignore-scripts', '--pack-destination', dir);
  await npm(dir, 'install', '--prefer-offline', '--no-audit', `./gatehouse-${packageVersion}.tgz`);
  const installed = join(dir, 'node_modules', '.bin', 'gatehouse');

  await start(installed, ['demo', '--port', '0'], { cwd: dir }).waitFor(/is running/);
  expect(existsSync(join(dir, '.gatehouse', 'demo.json'))).toBe(true);

  await run(installed, ['plugin', 'zip'], { cwd: dir });
  expect(readFileSync(join(dir, 'gatehouse.zip')).includes('gatehouse/build/editor.js')).toBe(true);
  const facts = describeWordPressPackage(await readZip(join(dir, 'gatehouse.zip')), 'gatehouse', null);
  expect(facts).toMatchObject({ main_file: 'gatehouse/gatehouse.php', version: packageVersion });
}, 240_000);

test('plugin install replaces an older copy, and refuses a folder that is no site', async () => {
  const site = scratchDir({ 'wp-content/plugins/gatehouse/old.php': '' });
  expect((await run(GATEHOUSE, ['plugin', 'install', '--wordpress', site])).status).toBe(0);
  expect(readdirSync(join(site, 'wp-content/plugins/gatehouse'))).toEqual(
    readdirSync(join(packageRoot, 'wp-plugin/gatehouse')),
  );
  expect(await run(GATEHOUSE, ['plugin', 'install', '--wordpress', scratchDir()])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('does not exist'),
  });
});

test('migrate reports what it applied', async () => {
  const env = await scratchSettings();
  expect((await run(GATEHOUSE, ['migrate'], { env })).stdout).toContain('Applied 0001_platform');
  expect((await run(GATEHOUSE, ['migrate'], { env })).stdout).toContain('up to date');
});

test('keys are created, listed and revoked', async () => {
  const keys = (...args) => run(GATEHOUSE, ['keys', ...args, ...onStore()]);
  const key = (await keys('create', 'CI', '--scopes', 'products:write,licenses:read')).stdout.trim();
  const status = async (path) => (await store.api('GET', path, undefined, { Authorization: `Bearer ${key}` })).status;
  expect([await status('/v1/licenses'), await status('/v1/customers')]).toEqual([200, 403]);

  const { stdout } = await keys('list');
  expect(stdout).not.toContain(key);
  await keys('revoke', /^(\d+)\t.*"CI"\tproducts:write licenses:read/m.exec(stdout)[1]);
  expect(await status('/v1/licenses')).toBe(401);
  expect(await keys('create', 'Bad', '--scopes', 'root')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('must be one of'),
  });
});

test('serve names a bad setting, a database that refuses it, and storage that the web could reach', async () => {
  const failure = async (env, args = []) => {
    const { status, stderr } = await run(GATEHOUSE, ['serve', ...args], { env });
    expect([status, stderr.includes('hunter2')]).toEqual([1, false]);
    return stderr;
  };
  expect(await failure({ GATEHOUSE_PORT: 'x' })).toMatch(
    /GATEHOUSE_DATABASE_URL is required.*\n.*GATEHOUSE_PORT must be/,
  );
  const wrongPassword = store.info.database_url.replace(/:\w+@/, ':hunter2@');
  expect(await failure({ GATEHOUSE_DATABASE_URL: wrongPassword })).toContain('Cannot open database wordpress');
  expect(await failure({ GATEHOUSE_STORAGE_DIR: join(store.site.wordpressDir, 'zips') }, onStore())).toContain(
    'inside WordPress',
  );
});

test('two sidecars start together on an empty database', async () => {
  const env = await scratchSettings();
  const servers = await Promise.all([1, 2].map(() => startServe(GATEHOUSE, [], { env })));
  for (const { url } of servers) expect((await http('GET', `${url}/readyz`)).status).toBe(200);
});

test('serve pairs through wp-config.php, takes over from a dead sidecar, and finishes its requests when told to stop', async () => {
  const second = await startServe(GATEHOUSE, [...onStore(), '--port', '0']);
  process.kill(store.sidecar.pid, 'SIGKILL');
  await store.sidecar.ended;
  const site = store.asSite(store.info.sample, SAMPLE_SITE);
  expect((await fetch((await site.version()).body.package)).headers.get('content-type')).toBe('application/zip');
  expect(
    (await http('GET', `${store.site.url}/wp-json/gatehouse/v1/test-clock`, { headers: store.asAdmin })).status,
  ).toBe(404);

  const slow = request(`${second.url}/?fluent-cart=check_license`, {
    method: 'POST',
    headers: { Expect: '100-continue' },
  });
  const answer = new Promise((resolve) => slow.on('response', resolve));
  await new Promise((resolve) => slow.on('continue', resolve));
  const stopped = second.signal('SIGTERM');
  await expect.poll(async () => (await site.check()).status).toBe(503);
  slow.end(String(new URLSearchParams(site.parameters)));
  expect(JSON.parse(await text(await answer)).status).toBe('valid');
  expect((await stopped).status).toBe(0);
});
