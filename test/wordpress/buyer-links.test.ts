import { expect, test } from 'vitest';
import { linkedLine, paidOrder, TIERS } from '../support/orders.ts';
import { useStore } from '../support/store.ts';
import { linkFor, newVisitor } from '../support/visitor.ts';

const store = useStore();
const open = (action, license, more) => newVisitor()(linkFor(store, action, license, more));

test("without a shop plugin, a renewal link leads to the product's page and does not pass the key on", async () => {
  const { id } = await store.addLicensedProduct({ url: 'https://store.example/my-plugin' });
  const answer = await open('renew_license', await store.issue(id, { expiration_date: '2020-01-01' }));
  expect(answer).toMatchObject({ status: 302, location: 'https://store.example/my-plugin' });
  expect(answer.headers.get('referrer-policy')).toBe('no-referrer');
  expect(answer.headers.get('cache-control')).toContain('no-cache');
});

test('a key with nothing to buy gets a page that says why', async () => {
  const { id } = await store.addLicensedProduct();
  const [lifetime, disabled] = [await store.issue(id, { expiration_date: 'lifetime' }), await store.issue(id)];
  await store.succeed('POST', `/v1/entitlements/${disabled.entitlement_code}/cancel`);
  const pages = [
    ...['<script>', '', 'é'.repeat(300)].map((license_key) => ['renew_license', { license_key }, 404, 'was not found']),
    ['renew_license', lifetime, 200, 'never expires'],
    ['renew_license', disabled, 409, 'is disabled'],
    ['upgrade_license', lifetime, 200, 'no upgrades'],
  ];
  for (const [action, license, status, words] of pages) {
    const page = await open(action, license);
    expect(page).toMatchObject({ status, text: expect.stringContaining(words) });
    expect(page.text).not.toMatch(/<script>|owner@example.com/);
  }
});

test("an entitlement's link that is cut or garbled gets a page that says so", async () => {
  for (const query of ['', '&token=PLG-2026120001.0.abc', '&token[]=1', `&token=${'é'.repeat(300)}`, '&variation_id=x'])
    expect((await newVisitor()(`${store.site.url}/?gatehouse=renew${query}`)).status).toBe(404);
});

test('an upgrade link lists the paths as text, and takes no variation that is off them', async () => {
  const { id } = await store.addLicensedProduct({ ...TIERS, title: 'Forms <b>' });
  await store.succeed('PUT', `/v1/products/${id}/upgrade-paths`, {
    paths: [{ from_variation_id: 1, to_variation_id: 2 }],
  });
  const license = await store.issue(id, { variation_id: 1 });
  const { status, text } = await open('upgrade_license', license, { variation_id: 4 });
  expect([status, text]).toEqual([200, expect.stringMatching(/Forms &lt;b&gt;.*variation_id=2">Team</)]);
  expect(text).not.toContain('Lifetime');
  expect((await open('upgrade_license', license, { variation_id: 2 })).status).toBe(302);
});

test('the admin is mailed when a renewal is paid for a disabled or a lifetime licence', async () => {
  const { id } = await store.addLicensedProduct();
  const [disabled, lifetime] = [await store.issue(id), await store.issue(id, { expiration_date: 'lifetime' })];
  await store.succeed('POST', `/v1/entitlements/${disabled.entitlement_code}/cancel`);
  for (const license of [disabled, lifetime]) await store.deliver(paidOrder([linkedLine('renewal', license)]));
  await store.settle();
  const subjects = (await store.mailTo(await store.php(`return get_option('admin_email');`))).map(
    ({ subject }) => subject,
  );
  expect(subjects).toContainEqual(expect.stringContaining('could not renew or upgrade its licence'));
  expect(subjects).toContainEqual(expect.stringContaining(`${lifetime.entitlement_code} already had`));
});

test('during an outage the buyer is asked to try again', async () => {
  await store.sidecar.stop();
  const page = await open('renew_license', store.info.sample);
  expect(page).toMatchObject({ status: 503, text: expect.stringContaining('try again') });
});
