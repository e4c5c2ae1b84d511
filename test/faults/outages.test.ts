import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SAMPLE_SITE } from '../../sidecar/cli/demo/sample-data.ts';
import { startMariaDb } from '../../sidecar/cli/local/mariadb.ts';
import { http } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useStore } from '../support/store.ts';

const store = useStore();
const ACTIONS = [
  'check_license',
  'activate_license',
  'deactivate_license',
  'get_license_version',
  'download_license_package',
];
const PROMISED_MS = 5000;

const sampleSite = () => store.asSite(store.info.sample, SAMPLE_SITE);
const expectRecovery = () => expect.poll(async () => (await sampleSite().check()).body?.status).toBe('valid');
const homePageStatus = async () =>
  (await fetch(`${store.site.url}/`, { signal: AbortSignal.timeout(PROMISED_MS) })).status;

function hang({ pid }) {
  process.kill(pid, 'SIGSTOP');
  const resume = () => process.kill(pid, 'SIGCONT');
  onTestFinished(resume);
  return resume;
}

async function kill(server) {
  process.kill(server.pid, 'SIGKILL');
  await server.ended;
}

/** Calls each action in turn, as a client that gives up after the promised time. */
async function outageChecker() {
  // A delivery that the outage cuts off is not taken up again until its lease ends, a minute later.
  await store.settle();
  const fct_package = new URL((await sampleSite().version()).body.package).searchParams.get('fct_package');
  // An unknown key, because a call that timed out may still be carried out once the outage ends.
  const body = new URLSearchParams({ ...sampleSite().parameters, license_key: 'unknown', fct_package });
  return async (baseUrl, actions = ACTIONS) => {
    for (const action of actions) {
      const response = await fetch(`${baseUrl}/?fluent-cart=${action}`, {
        method: 'POST',
        body,
        signal: AbortSignal.timeout(PROMISED_MS),
      });
      expect(
        { status: response.status, body: await response.json(), ...Object.fromEntries(response.headers) },
        action,
      ).toEqual(
        expect.objectContaining({
          status: 503,
          body: { success: false, message: expect.any(String) },
          'retry-after': '30',
          'content-type': 'application/json; charset=utf-8',
        }),
      );
    }
  };
}

test('with the sidecar hung, licence calls get 503 and cannot tie up the site', async () => {
  const expectOutage = await outageChecker();
  const resume = hang(store.sidecar);
  await expectOutage(store.site.url);
  const flood = Promise.all(Array.from({ length: 40 }, () => sampleSite().check()));
  expect(await homePageStatus()).toBe(200);
  expect((await flood).map(({ status }) => status)).toEqual(Array(40).fill(503));
  resume();
  await expectRecovery();
});

test('with the sidecar dead, licence calls get 503, the site works, and a sale made meanwhile is delivered later', async () => {
  const expectOutage = await outageChecker();
  await kill(store.sidecar);
  await expectOutage(store.site.url);
  expect(await homePageStatus()).toBe(200);
  expect((await http('GET', `${store.site.url}/wp-json/wp/v2/posts`)).status).toBe(200);
  expect(
    await http('GET', `${store.site.url}/wp-json/gatehouse/v1/licenses`, { headers: store.asAdmin }),
  ).toMatchObject({
    status: 503,
    body: { error: { code: 'unavailable' } },
  });

  const order = paidOrder([{ product_id: store.info.sample.product_id }], {
    billing: { email: 'meanwhile@example.com' },
  });
  expect(await store.php(`return Gatehouse\\Inbox::add('woocommerce.order', $input);`, order)).toBe(true);
  store.sidecar = await store.restartSidecar();
  await expect.poll(() => store.mailTo('meanwhile@example.com')).toHaveLength(1);
  await expectRecovery();
});

test('with the database hung, licence calls get 503 from WordPress and from the sidecar', async () => {
  const expectOutage = await outageChecker();
  const resume = hang(store.mariadb);
  const { sidecar_url } = store.info;
  await Promise.all([expectOutage(store.site.url), expectOutage(sidecar_url)]);
  expect([
    (await http('GET', `${sidecar_url}/healthz`)).status,
    (await http('GET', `${sidecar_url}/readyz`)).status,
  ]).toEqual([200, 503]);
  resume();
  await expectRecovery();
});

test.each([
  [
    'the database hangs while WordPress is loading',
    `$GLOBALS['wpdb']->query('SELECT SLEEP(8)'); get_option('not_cached');`,
  ],
  ['another plugin crashes', 'no_such_function();'],
  ['another plugin prints a page', `echo '<html>Back soon</html>'; exit;`],
])('when %s, licence calls get 503', async (_name, code) => {
  const expectOutage = await outageChecker();
  await store.addSiteCode(`if (isset($_GET['fluent-cart'])) { ${code} }`);
  await expectOutage(store.site.url, ['check_license']);
});

test('with the database dead, licence calls get 503, also with the guard loaded from wp-config.php', async () => {
  const expectOutage = await outageChecker();
  const line = await store.php(
    `return (new Gatehouse\\Licensing\\DropIn(WP_PLUGIN_DIR . '/gatehouse'))->configLine();`,
  );
  await kill(store.mariadb);
  await expectOutage(store.site.url);
  await expectOutage(store.info.sidecar_url);
  expect((await store.deliver(paidOrder([{}]))).status).toBe(503);

  const configPath = join(store.site.wordpressDir, 'wp-config.php');
  await writeFile(join(store.site.wordpressDir, 'wp-content', 'db.php'), '<?php // Another plugin');
  await writeFile(configPath, (await readFile(configPath, 'utf8')).replace('<?php', `<?php ${line}`));
  await expectOutage(store.site.url);
  const maintenance = join(store.site.wordpressDir, '.maintenance');
  await writeFile(maintenance, '<?php $upgrading = time();');
  await expectOutage(store.site.url);
  await rm(maintenance);

  const { port, password } = store.mariadb.address;
  store.mariadb = await startMariaDb(store.processes, join(store.dir, 'mariadb'), port, password);
  await expectRecovery();
});

test('with WordPress stopped, a sale is taken, and its mail follows once WordPress is back', async () => {
  await store.wordpress.stop();
  const order = paidOrder([{ product_id: store.info.sample.product_id }], {
    billing: { email: 'patient@example.com' },
  });
  expect((await store.deliver(order)).status).toBe(200);
  await store.settle();
  expect(await store.entitlementsOf(order)).toMatchObject([{ licenses: [{}] }]);

  store.wordpress = await store.site.serve();
  await store.settle(60_000);
  expect(await store.mailTo('patient@example.com')).toHaveLength(1);
});
