import jwt from 'jsonwebtoken';
import { decodeWords } from 'postal-mime';
import { describe, expect, test } from 'vitest';
import { sha256 } from '../../sidecar/platform/crypto.ts';
import { http, licensesPath } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useStore } from '../support/store.ts';

const store = useStore();
const MINUTE_MS = 60_000;

async function sellTo(email, billing = {}) {
  const order = paidOrder([{ product_id: store.info.sample.product_id, variation_id: 1 }], {
    billing: { email, ...billing },
  });
  await store.deliver(order);
  await store.settle();
  return { order, entitlement: (await store.entitlementsOf(order))[0] };
}

/** Records the calls of some actions from now on. */
async function listenTo(...hooks) {
  await store.settle();
  await store.php(`delete_option('heard');`);
  await store.addSiteCode(`foreach (${JSON.stringify(hooks)} as $hook) {
    add_action($hook, fn (...$arguments) => update_option('heard', [...get_option('heard', []), [$hook, ...$arguments]]), 10, 4);
  }`);
  return () => store.settle().then(() => store.php(`return get_option('heard', []);`));
}

describe('events', () => {
  test('come back as WordPress actions, once each', async () => {
    const heard = await listenTo(
      'middag_entitlement_provisioned',
      'fluent_cart/license/site_activated',
      'fluent_cart/license/site_deactivated',
      'gatehouse/license.disabled',
    );
    const { order, entitlement } = await sellTo('events@example.com');
    const { id, license_key } = entitlement.licenses[0];
    const site = store.asSite(entitlement.licenses[0]);
    const { activation_hash } = (await site.activate({ server_version: '8.2' })).body;
    await site.deactivate();
    await store.deliver({ ...order, status: 'refunded' });

    const siteArguments = [
      { site_url: 'buyer.example', server_version: '8.2' },
      { activation_hash },
      { id },
      { license_key },
    ];
    const expected = [
      ['middag_entitlement_provisioned', entitlement],
      ['fluent_cart/license/site_activated', ...siteArguments],
      ['fluent_cart/license/site_deactivated', ...siteArguments],
      ['gatehouse/license.disabled', { license: { id, status: 'disabled' } }, { type: 'license.disabled' }],
    ];
    expect(await heard()).toMatchObject(expected);

    // As if every acknowledgement had been lost.
    await store.php(`$GLOBALS['wpdb']->query("UPDATE wp_gh_outbox SET state = 'pending'");`);
    expect(await heard()).toMatchObject(expected);
    expect(await store.mailTo('events@example.com')).toMatchObject([
      { subject: 'Your licence key for Sample Plugin' },
      { subject: 'Sample Plugin is cancelled' },
    ]);
    expect(await store.succeed('GET', '/v1/outbox?state=pending')).toEqual([]);
  });

  test("of an admin's changes fire FluentCart's actions", async () => {
    const names = ['key_regenerated', 'validity_extended', 'limit_increased', 'status_updated', 'deleted'];
    const hooks = names.map((name) => `fluent_cart_sl/license_${name}`);
    const heard = await listenTo(...hooks);
    const { id, license_key } = await store.issue(store.info.sample.product_id, { variation_id: 3 });
    await store.succeed('POST', licensesPath(`/${id}/regenerate-key`));
    await store.succeed('POST', licensesPath(`/${id}/extend-validity`), { expiration_date: '2099-01-01 00:00:00' });
    await store.succeed('POST', licensesPath(`/${id}/update_limit`), { limit: 4 });
    await store.succeed('POST', licensesPath(`/${id}/update_status`), { status: 'disabled' });
    await store.succeed('DELETE', licensesPath(`/${id}/delete`));

    const details = [
      { old_key: license_key },
      { old_date: null, new_date: '2099-01-01 00:00:00' },
      { old_count: 0 },
      { old_status: 'inactive', new_status: 'disabled' },
      {},
    ];
    expect(await heard()).toMatchObject(hooks.map((hook, index) => [hook, { license: { id }, ...details[index] }]));
  });

  test('are taken only with a token for that route and body', async () => {
    const heard = await listenTo('gatehouse/event');
    const secret = await store.php('return (new Gatehouse\\Sidecar\\Pairing())->secret();');
    const body = JSON.stringify({ id: 'by-hand', type: 'greeting', data: {} });
    const exp = Math.floor(Date.now() / 1000) + 60;
    const claims = { route: '/gatehouse-sidecar/v1/events', body: sha256(body), aud: 'wordpress', exp };
    async function status(token, more) {
      const headers = { 'Content-Type': 'application/json', 'X-Gatehouse-Token': token, ...more };
      return (await http('POST', `${store.site.url}/wp-json${claims.route}`, { body, headers })).status;
    }

    expect(await status('', store.asAdmin)).toBe(401);
    expect(await status(jwt.sign(claims, 'another secret'))).toBe(401);
    expect(await status(jwt.sign(claims, '', { algorithm: 'none' }))).toBe(401);
    for (const change of [
      { route: '/gatehouse-sidecar/v1/mail' },
      { body: sha256('') },
      { aud: 'sidecar' },
      { exp: exp - 120 },
    ]) {
      expect(await status(jwt.sign({ ...claims, ...change }, secret))).toBe(401);
    }
    expect(await heard()).toEqual([]);
    expect(await status(jwt.sign(claims, secret))).toBe(200);
    expect(await heard()).toMatchObject([['gatehouse/event', { type: 'greeting' }]]);
  });

  test('whose listener throws are parked with its message, and hold up nothing else', async () => {
    await store.addSiteCode(
      `add_action('gatehouse/license.issued', function () { throw new Exception('CRM is "down"'); });`,
    );
    await sellTo('throws@example.com');
    expect(await store.succeed('GET', '/v1/outbox?state=parked')).toMatchObject([
      { last_error: 'A WordPress hook failed: CRM is "down"' },
    ]);
    expect(await store.mailTo('throws@example.com')).toHaveLength(1);
  });
});

describe('mail', () => {
  test('is retried until wp_mail succeeds, and the cause is shown meanwhile', async () => {
    const repair = await store.addSiteCode(
      `add_action('phpmailer_init', fn ($mailer) => $mailer->clearAllRecipients());`,
    );
    await sellTo('retry@example.com');
    const [waiting] = await store.succeed('GET', '/v1/outbox?state=pending');
    expect(waiting).toMatchObject({ kind: 'mail', last_error: expect.stringMatching(/wp_mail failed: .*recipient/) });

    await repair();
    await store.succeed('POST', `/v1/outbox/${waiting.id}/retry`);
    await store.settle(MINUTE_MS);
    expect(await store.mailTo('retry@example.com')).toHaveLength(1);
  });

  test('is tried again after a mail plugin throws', async () => {
    const repair = await store.addSiteCode(
      `add_filter('pre_wp_mail', function () { throw new Exception('No API key'); });`,
    );
    await sellTo('thrown@example.com');
    await repair();
    await store.settle(MINUTE_MS);
    expect(await store.mailTo('thrown@example.com')).toHaveLength(1);
  });

  test('that PHP dies in the middle of is parked, shown to the admin, and sent when they retry it', async () => {
    const repair = await store.addSiteCode(`add_action('phpmailer_init', function () { exit; });`);
    await sellTo('died@example.com');
    await repair();
    await store.php(
      `$GLOBALS['wpdb']->query('UPDATE wp_gh_receipts SET created_at = created_at - INTERVAL 11 MINUTE');`,
    );
    await store.settle(MINUTE_MS);
    const [parked] = await store.succeed('GET', '/v1/outbox?state=parked');
    expect([parked.kind, await store.mailTo('died@example.com')]).toEqual(['mail', []]);
    expect(await store.adminNotices()).toContain('GET /v1/outbox?state=parked');

    await store.succeed('POST', `/v1/outbox/${parked.id}/retry`);
    await store.settle();
    expect(await store.mailTo('died@example.com')).toHaveLength(1);
  });

  test('is dropped if the order is refunded before it can be sent', async () => {
    const repair = await store.addSiteCode(`add_filter('pre_wp_mail', '__return_false');`);
    const { order } = await sellTo('late@example.com');
    await store.deliver({ ...order, status: 'refunded' });
    await repair();
    await store.settle(MINUTE_MS);
    expect(await store.mailTo('late@example.com')).toMatchObject([{ subject: 'Sample Plugin is cancelled' }]);
    expect(await store.succeed('GET', '/v1/outbox?state=pending')).toEqual([]);
  });

  test("gets past a plugin that closes the REST API, and keeps a buyer's name as text", async () => {
    await store.addSiteCode(`add_filter('rest_authentication_errors', fn () => new WP_Error('closed', 'Users only', ['status' => 401]));
      add_filter('wp_mail_content_type', fn () => 'text/html');`);
    await sellTo('markup@example.com', { first_name: '<img src=x>' });
    const [mail] = await store.mailTo('markup@example.com');
    expect([mail.html, mail.text]).toEqual([undefined, expect.stringContaining('Hello <img src=x>,')]);
    expect((await http('GET', `${store.site.url}/wp-json/wp/v2/posts`)).status).toBe(401);
  });

  test('can be sent again to another address, and asked for with a licence issued by hand', async () => {
    const license = await store.issue(store.info.sample.product_id, {
      variation_id: 3,
      email: 'gift@example.com',
      send_email: true,
    });
    await store.succeed('POST', `/v1/licenses/${license.id}/resend`, { email: 'other@example.com' });
    await store.settle();
    const text = expect.stringMatching(new RegExp(`${license.license_key}\\s+Sites: unlimited\\s+Expires: never`));
    expect([await store.mailTo('gift@example.com'), await store.mailTo('other@example.com')]).toMatchObject([
      [{ text }],
      [{ text }],
    ]);
  });

  test('tells the admin of each thing that keeps a buyer waiting', async () => {
    const unlicensed = await store.addProduct();
    const order = paidOrder(
      [
        { product_id: 777, name: 'Mug\r\nBcc: x@example.com' },
        { product_id: unlicensed.id },
        { product_id: 900001, variation_id: 9 },
      ],
      {
        billing: {},
      },
    );
    await store.deliver(order);
    await store.deliver({ id: 1 });
    await store.settle();
    expect((await store.mailTo('admin@example.com')).map(({ subject }) => subject).sort()).toEqual([
      expect.stringMatching(/A buyer is waiting for PLG-\d+$/),
      '[Gatehouse Demo] Gatehouse could not process woocommerce.order',
      '[Gatehouse Demo] Gatehouse does not know product 777',
      `[Gatehouse Demo] Order woocommerce:${order.id} has no email address`,
      '[Gatehouse Demo] Variation 9 of product 900001 has no licence terms',
    ]);
  });

  test('has an opt-out link that a GET does not trigger, and a POST does', async () => {
    const { code } = (await sellTo('quiet@example.com')).entitlement;
    const user = await store.addUser('quiet', [], 'quiet@example.com');
    const preferences = `${store.site.url}/wp-json/gatehouse/v1/me/notification-preferences`;
    const hasOptedOut = async () => (await http('GET', preferences, user)).body.data.opted_out;
    await store.php(`$GLOBALS['wpdb']->update('wp_gh_entitlements', ['renewal' => 'ending'], ['code' => '${code}']);`);
    const { now } = await store.succeed('GET', '/v1/test-clock');
    const expires_at = new Date(Date.parse(now) + 24 * 60 * MINUTE_MS + MINUTE_MS).toISOString();
    await store.succeed('PATCH', `/v1/entitlements/${code}`, { expires_at });
    await store.settle(2 * MINUTE_MS);

    const { text, headers } = (await store.mailTo('quiet@example.com')).at(-1);
    const [link] = /http\S+opt-out=\S+/.exec(text);
    expect(headers.filter(({ key }) => key.startsWith('list-')).map(({ value }) => decodeWords(value))).toEqual([
      `<${link}>`,
      'List-Unsubscribe=One-Click',
    ]);
    const post = async (url, form) => (await http('POST', url, { body: new URLSearchParams(form) })).status;
    expect((await http('GET', link)).bytes.toString()).toContain('<form method="post">');
    expect([await post(`${link}0`, 'stop=1'), await hasOptedOut()]).toEqual([404, false]);
    expect([await post(link, 'List-Unsubscribe=One-Click'), await hasOptedOut()]).toEqual([200, true]);
    expect([await post(link, 'resume=1'), await hasOptedOut()]).toEqual([200, false]);
  });

  test('has an export link that leads a browser through signing in', async () => {
    const { code } = (await sellTo('leaver@example.com')).entitlement;
    await store.addUser('leaver', [], 'leaver@example.com');
    await store.succeed('POST', `/v1/entitlements/${code}/cancel`);
    await store.settle();
    const [link] = /http\S+export=\S+/.exec((await store.mailTo('leaver@example.com')).at(-1).text);
    const login = new URL((await http('GET', link)).headers.get('location'));
    expect([login.pathname, login.searchParams.get('redirect_to')]).toEqual(['/wp-login.php', link]);

    const { Cookie } = await store.signIn({ username: 'leaver' });
    const target = (await http('GET', link, { headers: { Cookie } })).headers.get('location');
    const { status, bytes } = await http('GET', target, { headers: { Cookie } });
    expect([status, bytes.toString()]).toEqual([200, expect.stringContaining(code)]);
  });
});

test('the test clock only moves forward, and the plugin follows it', async () => {
  const set = (now) =>
    http('POST', `${store.site.url}/wp-json/gatehouse/v1/test-clock`, { body: { now }, headers: store.asAdmin });
  expect((await set('2090-01-31T12:00:00Z')).body).toEqual({ data: { now: '2090-01-31T12:00:00.000Z' } });
  expect((await set('2090-01-01T00:00:00Z')).body.error.fields).toHaveProperty('now');
  expect(await store.php('return gmdate("c", Gatehouse\\Clock::now());')).toBe('2090-01-31T12:00:00+00:00');
});

test('a service fires middag_entitlement_provisioned on its approval, and not before or again', async () => {
  const heard = await listenTo('middag_entitlement_provisioned');
  await store.succeed('PUT', '/v1/policies/class/SVC', { provisioning: { auto: false } });
  const { code } = await store.succeed('POST', '/v1/entitlements', { class: 'SVC', title: 'Audit' });
  expect(await heard()).toEqual([]);
  for (const verb of ['approve', 'provision']) await store.succeed('POST', `/v1/entitlements/${code}/${verb}`);
  expect(await heard()).toMatchObject([
    ['middag_entitlement_provisioned', { code, contracts: [{ status: 'active' }] }],
  ]);
});
