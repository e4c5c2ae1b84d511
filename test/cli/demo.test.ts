import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../../sidecar/cli/local/ports.ts';
import { packageRoot } from '../../sidecar/platform/package-info.ts';
import { http } from '../support/client.ts';
import { GATEHOUSE, run, start } from '../support/commands.ts';
import { scratchDir } from '../support/scratch.ts';
import { basicAuth } from '../support/store.ts';
import { pluginHeader } from '../support/zips.ts';

const portsOf = (info) =>
  [info.wordpress_url, info.sidecar_url, info.database_url].map((url) => Number(new URL(url).port));
const expectAllStopped = (info) => expect.poll(() => Promise.all(portsOf(info).map(freePort))).toEqual(portsOf(info));

async function npmStart(dir, ...args) {
  const port = await freePort();
  const demo = start('npm', ['start', '--', '--data-dir', dir, '--port', String(port), ...args], { cwd: packageRoot });
  const printed = await demo.waitFor(/Ctrl-C stops everything/);
  const info = JSON.parse(readFileSync(join(dir, 'demo.json'), 'utf8'));
  expect(info.wordpress_url).toBe(`http://127.0.0.1:${port}`);
  return { ...demo, printed, info };
}

test('npm start runs the demo, stops all of it at Ctrl-C or when killed, and keeps its data', async () => {
  const dir = join(scratchDir(), "Zoë's demo data", 'x'.repeat(100));
  const plugin = `${pluginHeader('1.0')}add_action('init', fn () => header('X-Extra: active'));`;
  const first = await npmStart(dir, '--plugin', join(scratchDir({ 'extra/extra.php': plugin }), 'extra'));
  const { info } = first;
  const text = expect.any(String);
  expect(info).toEqual({
    wordpress_url: text,
    sidecar_url: text,
    wordpress_dir: join(dir, 'wordpress'),
    database_url: expect.stringMatching(/^mysql:/),
    sidecar_pid: expect.any(Number),
    api_key: text,
    admin: { username: text, password: text, application_password: text },
    webhook_secrets: { woocommerce: text, stripe_br: text, stripe_llc: text },
    sample: { product_id: expect.any(Number), variation_id: expect.any(Number), license_key: text },
  });
  expect(first.printed).toContain(info.admin.password);
  const [, checkUrl] = /curl '(.*)'/.exec(first.printed);
  expect((await http('GET', checkUrl)).body.status).toBe('valid');
  const pricing = await fetch(/http\S+page_id=\d+/.exec(first.printed)[0]);
  expect(await pricing.text()).toContain('Club Student');
  expect((await http('GET', info.wordpress_url)).headers.get('X-Extra')).toBe('active');

  const product = (method, { wordpress_url }, body) =>
    http(method, `${wordpress_url}/wp-json/gatehouse/v1/products/7`, {
      body,
      headers: basicAuth('admin', info.admin.application_password),
    });
  await product('PUT', info, { title: 'Kept', slug: 'kept', class: 'PLG' });
  expect(await run(GATEHOUSE, ['demo', '--data-dir', dir, '--port', '0'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is using'),
  });
  expect(
    (await run(GATEHOUSE, ['demo', '--data-dir', scratchDir(), '--port', String(portsOf(info)[0])])).stderr,
  ).toContain('Choose another with --port');

  await first.signal('SIGINT');
  expect(await Promise.all(portsOf(info).map(freePort))).toEqual(portsOf(info));
  expect(existsSync(join(dir, 'demo.json'))).toBe(false);

  const second = await npmStart(dir);
  expect(second.info).toMatchObject({ api_key: info.api_key, admin: info.admin, sample: info.sample });
  expect((await product('GET', second.info)).body.data.title).toBe('Kept');
  await second.signal('SIGKILL');
  await expectAllStopped(second.info);
});

test('a demo that is interrupted while installing starts the next time', async () => {
  const args = ['demo', '--data-dir', scratchDir(), '--port', '0'];
  for (const step of [/Starting MariaDB/, /Installing WordPress/, /Starting the sidecar/, /is running/]) {
    const demo = start(GATEHOUSE, args);
    await demo.waitFor(step);
    expect(await demo.signal('SIGINT')).toMatchObject({ status: 0, stderr: '' });
  }
});

test.each([
  [() => ['--port', 'http'], '--port must be a whole number'],
  [() => ['--plugin', 'nowhere'], '--plugin: nowhere is not a folder'],
  [() => ['--wordpress-dir', scratchDir()], 'is not WordPress'],
  [() => ['--data-dir', scratchDir({ 'wordpress/wp-config.php': 'mine' })], 'that the demo did not make'],
])('a bad flag is named (%#)', async (flags, message) => {
  const cwd = scratchDir();
  expect(await run(GATEHOUSE, ['demo', ...flags()], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(join(cwd, '.gatehouse'))).toBe(false);
});

test('the tour gets from a paid order to a refused download', async () => {
  const { status, stdout } = await run(GATEHOUSE, ['tour']);
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: expect.stringMatching(/mailed the key.*valid.*now runs 1\.1\.0.*422.*expired_license/s),
  });
});
