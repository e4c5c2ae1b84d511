import { once } from 'node:events';
import { createServer } from 'node:http';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { addressGuard } from '../../sidecar/modules/webhooks/address-guard.ts';
import { createCourier } from '../../sidecar/modules/webhooks/courier.ts';
import { webhooksFeature } from '../../sidecar/modules/webhooks/index.ts';
import { post } from '../../sidecar/modules/webhooks/post.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { Runner } from '../../sidecar/platform/work/runner.ts';
import { licensesPath } from '../support/client.ts';
import { mailsTo } from '../support/messages.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { deliverOutbox } from '../support/spine.ts';

const ALLOWED = '127.0.0.1';
const sidecar = useSidecar({ settings: { GATEHOUSE_WEBHOOK_PRIVATE_RANGES: ALLOWED } });
const [ENDPOINTS, DELIVERIES] = ['/v1/webhook-endpoints', '/v1/webhook-deliveries'];
const HOUR = 3600;

const now = () => sidecar.data.read().now.getTime();
const wait = (seconds) => sidecar.advance(now() + seconds * 1000);
const status = (code, headers) => (response) => response.writeHead(code, headers).end(`It is ${code}`);

/** A server that keeps what it gets, and answers with its `respond`. */
async function startReceiver(respond = status(200), host = ALLOWED) {
  const receiver = { respond, requests: [] };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    receiver.requests.push({ body, headers: request.headers, type: JSON.parse(body).type });
    receiver.respond(response);
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(receiver, { url: `http://${host}:${server.address().port}/hook/path-secret` });
}

async function addEndpoint({ respond, ...fields } = {}) {
  await deliverOutbox(sidecar, 'webhooks');
  const receiver = await startReceiver(respond);
  const { id, secret } = await sidecar.succeed('POST', ENDPOINTS, { url: receiver.url, ...fields });
  const path = `${ENDPOINTS}/${id}`;
  onTestFinished(() => sidecar.api('DELETE', path));
  return Object.assign(receiver, {
    id,
    secret,
    path,
    ping: () => sidecar.succeed('POST', `${path}/test`),
    log: () => sidecar.succeed('GET', `${DELIVERIES}?endpoint_id=${id}`),
    types: () => receiver.requests.map(({ type }) => type),
  });
}

/** What a running sidecar does with webhooks. Its other lanes would call WordPress. */
async function send(ranges = [ALLOWED]) {
  await deliverOutbox(sidecar, 'webhooks');
  const courier = createCourier(sidecar.data, addressGuard(ranges));
  while (await courier.runNext());
}

async function sell(policy) {
  const product = await sidecar.addProduct();
  await sidecar.enableLicensing(product.id);
  if (policy) await sidecar.succeed('PUT', `/v1/policies/product/${product.id}`, policy);
  const order = paidOrder([{ product_id: product.id, variation_id: 0, name: 'Zoë’s 插件' }]);
  await sidecar.deliver(order);
  return (await sidecar.entitlementsOf(order))[0];
}

const verify = (secret, { body, headers }) => new Webhook(secret).verify(body, headers);

describe('a sale', () => {
  test("is sent once, in a form that the standard's own verifier accepts, to the endpoints that want it", async () => {
    const [all, licenses] = [await addEndpoint(), await addEndpoint({ events: ['license.*', 'order.refunded'] })];
    const off = await addEndpoint({ enabled: false });
    const { code } = await sell();
    await deliverOutbox(sidecar, 'webhooks');
    await sidecar.db.updateTable('gh_outbox').set({ state: 'pending' }).where('kind', '=', 'webhooks').execute();
    await Promise.all([send(), send()]);

    expect(all.types().sort()).toEqual([
      'entitlement.created',
      'entitlement.provisioned',
      'license.issued',
      'order.paid',
    ]);
    expect([licenses.types(), off.types()]).toEqual([['license.issued'], []]);
    const request = all.requests.find(({ type }) => type === 'entitlement.provisioned');
    expect(verify(all.secret, request)).toMatchObject({
      timestamp: new Date(now()).toISOString(),
      data: { entitlement: { code, title: 'Zoë’s 插件', licenses: [{ id: expect.any(Number) }] } },
    });
    expect(() => verify(licenses.secret, request)).toThrow('No matching signature');
  });

  test('is not announced as provisioned where notify_webhook is off', async () => {
    const endpoint = await addEndpoint({ events: ['entitlement.*'] });
    await sell({ provisioning: { notify_webhook: false } });
    await send();
    expect(endpoint.types()).toEqual(['entitlement.created']);
  });

  test('leaves its keys and activation hashes out of payloads and of the log', async () => {
    const endpoint = await addEndpoint();
    const [license] = (await sell()).licenses;
    const { activation_hash } = (await sidecar.asSite(license).activate()).body;
    await sidecar.succeed('POST', licensesPath(`/${license.id}/regenerate-key`));
    const { license_key } = await sidecar.db
      .selectFrom('gh_licenses')
      .selectAll()
      .orderBy('id', 'desc')
      .executeTakeFirst();
    await send();
    expect(endpoint.types()).toEqual(expect.arrayContaining(['license.site_activated', 'license.key_regenerated']));
    const stored = await sidecar.db.selectFrom('gh_webhook_deliveries').selectAll().execute();
    expect(JSON.stringify([endpoint.requests, stored])).not.toMatch(
      new RegExp([license.license_key, license_key, activation_hash].join('|')),
    );
  });
});

describe('an endpoint', () => {
  test('shows its secret once, and signs with the old one too for a day after rotating', async () => {
    const endpoint = await addEndpoint();
    const rotate = async (body) => (await sidecar.succeed('POST', `${endpoint.path}/rotate-secret`, body)).secret;
    const secrets = [endpoint.secret, await rotate()];
    async function accepted() {
      await endpoint.ping();
      await send();
      return Promise.allSettled(secrets.map(async (secret) => verify(secret, endpoint.requests.at(-1)))).then(
        (results) => results.map((result) => result.status === 'fulfilled'),
      );
    }
    expect(await accepted()).toEqual([true, true]);
    await wait(24 * HOUR);
    expect(await accepted()).toEqual([false, true]);
    secrets.push(await rotate({ overlap_hours: 0 }));
    expect(await accepted()).toEqual([false, false, true]);

    const audit = await sidecar.db.selectFrom('gh_audit_log').selectAll().execute();
    const shown = [await sidecar.succeed('GET', ENDPOINTS), await sidecar.succeed('PATCH', endpoint.path, {})];
    expect(JSON.stringify([shown, await endpoint.log()])).not.toContain('whsec_');
    expect(JSON.stringify([audit, sidecar.logLines])).not.toMatch(/whsec_|path-secret/);
  });

  test.each([
    [() => ({ url: 'not a url' }), 'url must be an http or https URL'],
    [(url) => ({ url: url.replace('http', 'ftp') }), 'url must be an http or https URL'],
    [(url) => ({ url: url.replace('//', '//ana:pass@') }), 'url must not hold a user name or password'],
    [() => ({ events: ['license.issued', 'work.parked'] }), 'events.1 is "work.parked", which matches no event'],
    [() => ({ events: [] }), 'events must not be empty'],
    [() => ({ secret: 'mine' }), 'secret is not a known field'],
  ])('refuses bad input and stays as it is (%#)', async (change, cause) => {
    const { path, url } = await addEndpoint();
    expect((await sidecar.api('PATCH', path, change(url))).body.error.message).toContain(cause);
    expect(await sidecar.succeed('GET', path)).toMatchObject({ url, events: ['*'] });
  });

  test('that does not answer holds up no other, and a stopping sidecar waits for it', async () => {
    const held = [];
    const [slow, quick] = [await addEndpoint({ respond: (response) => held.push(response) }), await addEndpoint()];
    const { data } = sidecar;
    const { outbox } = webhooksFeature({ data, privateRanges: [ALLOWED] });
    const handlers = { inbox: {}, jobs: {}, sweeps: {}, outbox };
    const runner = new Runner({ data, handlers, log: createLogger('silent') });
    for (const endpoint of [slow, slow]) await endpoint.ping();
    runner.start();
    onTestFinished(() => runner.stop());
    await expect.poll(() => held).toHaveLength(1);
    for (const endpoint of [quick, quick, quick]) await endpoint.ping();
    await expect.poll(quick.types).toHaveLength(3);
    expect(await slow.log()).toMatchObject([{ attempt_count: 0 }, { attempt_count: 1, last_attempt: null }]);

    setTimeout(() => held[0].end(), 400);
    await runner.stop();
    expect(await slow.log()).toMatchObject([{ attempt_count: 0 }, { state: 'delivered' }]);
  });

  test('that answers 410 is switched off, and gets what was waiting once it is switched on', async () => {
    const endpoint = await addEndpoint({ respond: status(410) });
    const [first] = [await endpoint.ping(), await endpoint.ping()];
    await send();
    expect(await endpoint.log()).toMatchObject([{ state: 'pending', attempt_count: 0 }, { state: 'failed' }]);
    expect((await mailsTo(sidecar, 'admin@example.com')).at(-1).subject).toMatch(/are switched off$/);
    expect((await sidecar.api('POST', `${DELIVERIES}/${first.id}/replay`)).body.error.code).toBe('endpoint_disabled');

    endpoint.respond = status(204);
    await sidecar.succeed('PATCH', endpoint.path, { enabled: true });
    await send();
    expect(await endpoint.log()).toMatchObject([{ state: 'delivered' }, { state: 'failed' }]);
  });
});

describe('a delivery', () => {
  test('is tried ten times over three days, reported, replayed under its id, and forgotten after 30 days', async () => {
    const endpoint = await addEndpoint({ respond: status(500) });
    const [{ id, event_id }, second] = [await endpoint.ping(), await endpoint.ping()];
    await send();
    for (const delay of [5, 300, 1800, ...[2, 5, 10, 14, 20, 24].map((hours) => hours * HOUR)]) {
      const before = endpoint.requests.length;
      await wait(delay * 0.89);
      await send();
      expect(endpoint.requests).toHaveLength(before);
      await wait(delay * 0.12);
      await send();
    }
    const attempt = { status: 500, response: 'It is 500', error: 'The endpoint answered 500.' };
    expect(await sidecar.succeed('GET', `${DELIVERIES}/${id}`)).toMatchObject({
      state: 'failed',
      attempts: Array(10).fill(attempt),
      payload: { type: 'webhook.test' },
    });
    const alerts = await mailsTo(sidecar, 'admin@example.com');
    expect(alerts.filter(({ subject }) => subject.includes('not reaching'))).toHaveLength(1);

    endpoint.respond = status(200);
    await sidecar.succeed('POST', `${DELIVERIES}/${id}/replay`);
    await send();
    expect(endpoint.requests.at(-1).headers['webhook-id']).toBe(event_id);
    expect(await sidecar.succeed('GET', `${DELIVERIES}?state=failed`)).toMatchObject([{ id: second.id }]);
    await wait(HOUR);
    const since = new Date(now()).toISOString();
    expect(await sidecar.succeed('POST', `${endpoint.path}/replay`, { since })).toEqual({ replayed: 0 });
    expect(await sidecar.succeed('POST', `${endpoint.path}/replay`)).toEqual({ replayed: 1 });
    await send();

    await wait(30 * 24 * HOUR);
    expect(await sidecar.succeed('GET', DELIVERIES)).toMatchObject([{ id: second.id, state: 'delivered' }]);
  });

  test('waits as long as Retry-After asks', async () => {
    const endpoint = await addEndpoint({ respond: status(429, { 'Retry-After': '120' }) });
    await endpoint.ping();
    await send();
    expect(await endpoint.log()).toMatchObject([{ next_attempt_at: new Date(now() + 120_000).toISOString() }]);
  });

  test('that a sidecar died with is sent once its lease has run out', async () => {
    const endpoint = await addEndpoint();
    const { id } = await endpoint.ping();
    const counts = [];
    for (const leftMs of [60_000, -60_000]) {
      const lease = { attempt_count: 1, leased_until: new Date(Date.now() + leftMs) };
      await sidecar.db.updateTable('gh_webhook_deliveries').set(lease).where('id', '=', id).execute();
      await send();
      counts.push(endpoint.requests.length);
    }
    expect(counts).toEqual([0, 1]);
  });

  test('follows no redirect', async () => {
    const target = await startReceiver();
    const endpoint = await addEndpoint({ respond: status(307, { Location: target.url }) });
    await endpoint.ping();
    await send();
    expect((await endpoint.log())[0].last_attempt.error).toContain('Redirects are not followed');
    expect(target.requests).toEqual([]);
  });

  test.each([
    ['silence', () => {}, { status: null, error: 'No answer within 1 seconds.' }],
    ['a cut connection', (response) => response.destroy(), { status: null, error: 'socket hang up' }],
    ['a body that stalls', (response) => response.write('ok'), { status: 200, response: 'ok', error: null }],
    ['a huge body', (response) => response.write('x'.repeat(5e6)), { response: 'x'.repeat(1024), error: null }],
  ])('is bounded when the answer is %s', async (_name, respond, outcome) => {
    const { url } = await startReceiver(respond);
    expect(await post({ url, headers: {}, body: '{}' }, addressGuard([ALLOWED]), 1000)).toMatchObject(outcome);
  });
});

describe('a private address', () => {
  test('that is not listed is refused when saving, however it is spelt', async () => {
    const [{ url }, { path }] = [await startReceiver(undefined, '127.0.0.2'), await addEndpoint()];
    for (const host of ['127.0.0.2', '127.2', '2130706434', '0x7f.0.0.2', '[::ffff:127.0.0.2]']) {
      const body = { url: url.replace('127.0.0.2', host) };
      for (const answer of [await sidecar.api('POST', ENDPOINTS, body), await sidecar.api('PATCH', path, body)]) {
        expect(answer.body.error.fields.url, host).toEqual([expect.stringContaining('leads to a private address')]);
      }
    }
  });

  test.each([ALLOWED, 'localhost'])('is checked again when sending to %s', async (host) => {
    const endpoint = await addEndpoint();
    await sidecar.succeed('PATCH', endpoint.path, { url: endpoint.url.replace(ALLOWED, host) });
    await endpoint.ping();
    await send([]);
    expect([endpoint.requests, (await endpoint.log())[0].last_attempt.error]).toEqual([
      [],
      expect.stringContaining('leads to a private address'),
    ]);
    await wait(5);
    await send();
    expect(endpoint.requests).toMatchObject([{ headers: { host: expect.stringContaining(host) } }]);
  });
});
