import { describe, expect, test } from 'vitest';
import { annotateOrder, selectOrders } from '../../sidecar/modules/orders/index.ts';
import { serviceProvisioners } from '../../sidecar/modules/services/index.ts';
import { mailsTo } from '../support/messages.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';

// A Monday. The clock only moves forward, so the stories are in the order of their dates.
const sidecar = useSidecar({ now: '2027-03-01T09:00:00Z', options: { timezone_string: 'Europe/Warsaw' } });

const EMAIL = 'buyer@example.com';
const buyer = asUser(sidecar, { id: 71, email: EMAIL });
const stranger = asUser(sidecar, { id: 72, email: 'stranger@example.com' });

const get = (path) => sidecar.succeed('GET', path);
const post = (path, body) => sidecar.succeed('POST', path, body);
const show = ({ code }, rest = '') => get(`/v1/entitlements/${code}${rest}`);
const act = ({ code }, verb) => post(`/v1/entitlements/${code}/${verb}`);
const govern = ({ code }, policies) => sidecar.succeed('PUT', `/v1/policies/entitlement/${code}`, policies);
const create = (name, fields) => post('/v1/entitlements', { class: name, title: 'Care', email: EMAIL, ...fields });
const mine = async (path) => (await buyer('GET', `/v1/me${path}`)).body.data;
const refusal = async (answer) => (await answer).body.error?.code;
const eventsOn = async ({ code }, type) =>
  (await sidecar.events(type)).filter((data) => data.entitlement.code === code);

/** The subjects of the mails to the address since the last call. */
const seen = new Set();
async function news(address = 'admin@example.com') {
  const fresh = (await mailsTo(sidecar, address)).filter(({ id }) => !seen.has(address + id));
  for (const { id } of fresh) seen.add(address + id);
  return fresh.map(({ subject }) => subject.replace('[Shop] ', ''));
}

async function hosting(fields) {
  const entitlement = await create('ENV', fields);
  const path = `/environments/${entitlement.environments[0].id}`;
  await sidecar.succeed('PATCH', `/v1${path}`, { url: 'https://learn.example', server: 'root@10.0.0.7' });
  await news();
  return { ...entitlement, path };
}

describe('an environment', () => {
  test('is set up by the admin, and then follows its entitlement', async () => {
    const sold = await create('ENV');
    const { code } = sold;
    const path = `/environments/${sold.environments[0].id}`;
    expect(await news()).toEqual([`Set up an environment for ${code}`]);
    expect(await news(EMAIL)).toEqual(['We are setting up Care']);
    expect(await mine(path)).toMatchObject({ status: 'pending', url: null });
    expect(await get('/v1/environments?status=pending')).toMatchObject([{ entitlement: code }]);

    const details = { url: 'https://learn.example', platform: 'Moodle 4.5', server: 'root@10.0.0.7' };
    expect(await sidecar.succeed('PATCH', `/v1${path}`, details)).toMatchObject({ ...details, status: 'active' });
    expect(await news(EMAIL)).toEqual(['Care is ready']);
    expect(await mine('/environments')).toMatchObject([{ status: 'active', url: details.url }]);
    for (const seenBy of [path, '/entitlements', `/entitlements/${code}/export`])
      expect(JSON.stringify(await mine(seenBy))).not.toContain('root@');
    expect((await stranger('GET', `/v1/me${path}`)).status).toBe(404);
    expect(await refusal(sidecar.api('POST', `/v1${path}/decommission`))).toBe('environment_in_use');

    for (const [verb, status, alert] of [
      ['suspend', 'suspended', 'Suspend'],
      ['resume', 'active', 'Restore'],
      ['cancel', 'decommissioning', 'Decommission'],
    ]) {
      await act(sold, verb);
      expect(await mine(path)).toMatchObject({ status, url: status === 'active' ? details.url : null });
      expect(await news()).toEqual([`${alert} the environment of ${code}`]);
    }
    expect(await post(`/v1${path}/decommission`)).toMatchObject({ status: 'removed' });
    expect(await news()).toEqual([]);
  });

  test('that was set up during a suspension is announced as ready afterwards, once', async () => {
    const sold = await create('ENV');
    await act(sold, 'suspend');
    await sidecar.succeed('PATCH', `/v1/environments/${sold.environments[0].id}`, { url: 'https://late.example' });
    for (const verb of ['resume', 'suspend', 'resume']) await act(sold, verb);
    expect((await news(EMAIL)).filter((subject) => subject === 'Care is ready')).toHaveLength(1);
  });

  test('is removed by deprovision_on_cancel, and comes back only with its entitlement', async () => {
    const sold = await hosting();
    await govern(sold, { provisioning: { deprovision_on_cancel: true } });
    expect((await act(sold, 'cancel')).environments).toEqual([]);
    expect(await news()).toEqual([`Take down the environment of ${sold.code}`]);
    expect((await act(sold, 'provision')).environments).toEqual([]);
    expect((await buyer('GET', `/v1/me${sold.path}`)).status).toBe(404);
    expect((await act(sold, 'reinstate')).environments).toMatchObject([{ status: 'pending' }]);
    expect(await news()).toEqual([`Set up an environment for ${sold.code}`]);
  });

  test('is measured against its uptime target, by local months', async () => {
    const sold = await hosting();
    const down = (started_at, ended_at) => sidecar.api('POST', `/v1${sold.path}/downtime`, { started_at, ended_at });
    const february = () => mine(`${sold.path}/uptime?month=2027-02`);
    // February has 40,320 minutes, of which 99.9% leaves 40.32. It ends at 23:00 UTC.
    await down('2027-02-28T22:30:00Z', '2027-02-28T23:10:00Z');
    await down('2027-02-28T23:20:00+01:00', '2027-02-28T23:40:00+01:00');
    expect(await february()).toMatchObject({ downtime_seconds: 2400, uptime_percent: '99.9007', is_met: true });
    expect(await mine(`${sold.path}/uptime`)).toMatchObject({ month: '2027-03', downtime_seconds: 600 });

    const last = await down('2027-02-10T00:00:00Z', '2027-02-10T00:01:00Z');
    await down('2027-02-11T00:00:00Z', '2027-02-11T00:00:10Z');
    expect(await february()).toMatchObject({ is_met: false, target_percent: '99.9' });
    expect(await news()).toEqual([`${sold.code} missed its uptime target in 2027-02`]);
    await govern(sold, { sla: { uptime_target: '99.5' } });
    expect((await february()).is_met).toBe(true);
    await sidecar.succeed('DELETE', `/v1${sold.path}/downtime/${last.body.data.id}`);
    expect((await february()).downtime_seconds).toBe(2410);

    for (const end of ['2027-02-09T00:00:00Z', '2027-04-01T00:00:00Z', 'noon'])
      expect(Object.keys((await down('2027-02-10T00:00:00Z', end)).body.error.fields)).toEqual(['ended_at']);
  });
});

describe('a service', () => {
  test('has a contract, which a refund terminates in whichever order the news comes', async () => {
    const { id } = await sidecar.addProduct({ class: 'SVC' });
    for (const statuses of [
      ['processing', 'refunded'],
      ['refunded', 'processing'],
    ]) {
      const order = paidOrder([{ product_id: id }]);
      for (const status of statuses)
        await sidecar.deliver({
          ...order,
          status,
          date_modified_gmt: `2027-02-0${status === 'refunded' ? 2 : 1}T10:00:00`,
        });
      expect(await sidecar.entitlementsOf(order)).toMatchObject([
        {
          services: [{ status: 'ended' }],
          contracts: [{ status: 'terminated', termination_reason: 'entitlement_cancelled' }],
        },
      ]);
    }
  });

  test('and its contract follow the entitlement, and are tagged with its billing entity', async () => {
    const sold = await create('SVC', { billing_entity: 'middag_br' });
    const [service, contract] = [`/services/${sold.services[0].id}`, `/contracts/${sold.contracts[0].id}`];
    expect(await get('/v1/contracts?billing_entity=middag_br')).toEqual(sold.contracts);
    expect(await mine('/contracts?billing_entity=middag_global')).toEqual([]);

    await sidecar.succeed('PATCH', `/v1${service}`, { stage: 'in_progress', notes: 'Pays late' });
    await sidecar.succeed('PATCH', `/v1${contract}`, { terms: 'Ten hours a month' });
    await sidecar.succeed('PATCH', `/v1/entitlements/${sold.code}`, { expires_at: '2030-01-01T00:00:00Z' });
    await act(sold, 'suspend');
    expect(await mine(`/services?entitlement=${sold.code}`)).toEqual([
      { ...sold.services[0], stage: 'in_progress', status: 'suspended' },
    ]);
    expect(await mine(contract)).toMatchObject({
      status: 'suspended',
      terms: 'Ten hours a month',
      ends_at: '2030-01-01T00:00:00.000Z',
    });

    await act(sold, 'resume');
    await act(sold, 'cancel');
    expect(await refusal(sidecar.api('PATCH', `/v1${contract}`, { terms: '' }))).toBe('contract_terminated');
    expect((await act(sold, 'reinstate')).contracts).toMatchObject([{ status: 'active', terminated_at: null }]);
    await post(`/v1${contract}/terminate`);
    expect((await act(sold, 'provision')).contracts).toMatchObject([{ status: 'terminated' }]);
  });

  test("has its order's billing entity on its contract, also one that is learnt after a refund", async () => {
    const sale = paidOrder([{ product_id: (await sidecar.addProduct({ class: 'SVC' })).id }], { status: 'refunded' });
    await sidecar.deliver(sale);
    await sidecar.data.change('test', async (change) => {
      const stored = await selectOrders(change.db).where('ref', '=', `woocommerce:${sale.id}`).executeTakeFirst();
      await annotateOrder(change, serviceProvisioners, stored, { billingEntity: 'middag_eu', refunded: 0n });
    });
    expect(await get('/v1/contracts?billing_entity=middag_eu')).toMatchObject([
      { entitlement: (await sidecar.entitlementsOf(sale))[0].code, status: 'terminated' },
    ]);
  });

  test('gets no contract without auto_create_contract, until the admin adds one', async () => {
    const { id: product_id } = await sidecar.addProduct({ class: 'SVC' });
    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, {
      provisioning: { auto_create_contract: false },
    });
    const sold = await create('SVC', { product_id });
    expect(sold).toMatchObject({ services: [{}], contracts: [] });
    const contract = await post('/v1/contracts', { entitlement: sold.code, title: 'Retainer' });
    expect((await show(sold)).contracts).toEqual([contract]);
  });
});

describe('documents and downloads', () => {
  test("are their product's buyers', only while the entitlement gives access", async () => {
    const { id } = await sidecar.addProduct({ class: 'EDU', variations: [{ id: 1 }, { id: 2 }] });
    const documents = `/v1/products/${id}/documents`;
    const bytes = Buffer.from([0, 255, 37, 80]);
    const link = await post(documents, { title: 'Syllabus', url: 'https://files.example/syllabus' });
    const file = await post(`${documents}/upload?title=Slides&kind=download&file_name=slides.pdf`, bytes);
    const premium = await post(`${documents}/upload?title=More&kind=download&file_name=more.pdf&variation_id=2`, bytes);
    const sold = await create('EDU', { product_id: id });
    const fetchFile = (user, { id }) => user('GET', `/v1/me/entitlements/${sold.code}/downloads/${id}/file`);

    expect(await mine(`/entitlements/${sold.code}`)).toMatchObject({ documents: [link], downloads: [file] });
    expect((await fetchFile(buyer, file)).bytes).toEqual(bytes);
    expect([(await fetchFile(buyer, premium)).status, (await fetchFile(stranger, file)).status]).toEqual([404, 404]);

    const name = encodeURIComponent('Aula "1"\r\nSet-Cookie: ação.html');
    const odd = await post(`${documents}/upload?title=Odd&kind=download&file_name=${name}`, bytes);
    const { status, headers } = await fetchFile(buyer, odd);
    expect([status, headers.get('set-cookie'), headers.get('content-type')]).toEqual([
      200,
      null,
      'application/octet-stream',
    ]);
    expect(headers.get('content-disposition')).toMatch(/^attachment;/);
    await sidecar.succeed('DELETE', `${documents}/${odd.id}`);

    await act(sold, 'suspend');
    expect(await mine(`/entitlements/${sold.code}/documents`)).toEqual([]);
    expect((await fetchFile(buyer, file)).status).toBe(404);

    const bundle = await sidecar.addProduct({
      class: 'ORD',
      variations: [{ id: 0, items: [{ product_id: id, variation_id: 2 }] }],
    });
    await sidecar.succeed('PUT', `/v1/policies/product/${bundle.id}`, { provisioning: { auto: false } });
    const bundled = await create('ORD', { product_id: bundle.id });
    expect(bundled.downloads).toEqual([]);
    await sidecar.succeed('DELETE', `${documents}/${link.id}`);
    expect(await act(bundled, 'approve')).toMatchObject({ documents: [], downloads: [file, premium] });
  });
});

describe('a service request', () => {
  const ask = ({ code }, fields, user = buyer) =>
    user('POST', '/v1/me/service-requests', {
      entitlement: code,
      subject: 'Backups',
      body: 'They stopped.',
      ...fields,
    });

  async function open(sla, fields) {
    const sold = await create('SVC');
    if (sla) await govern(sold, { sla });
    await news();
    await news(EMAIL);
    const { data } = (await ask(sold, fields)).body;
    return { ...data, code: sold.code, path: `/service-requests/${data.id}` };
  }

  test('needs access, the scope tickets, and a priority that the policy allows', async () => {
    const { id: organization_id } = await post('/v1/organizations', { name: 'Acme' });
    const members = [
      ['member', ['tickets']],
      ['guest', ['tickets']],
      ['member', ['orders']],
    ].map(([role, scopes], index) => ({
      role,
      scopes,
      email: `m${index}@example.com`,
    }));
    for (const member of members) await post(`/v1/organizations/${organization_id}/members`, member);
    const [member, guest, other] = members.map(({ email }, index) => asUser(sidecar, { id: 80 + index, email }));
    const sold = await create('SVC', { organization_id });
    await govern(sold, { sla: { priority_levels: ['high', 'urgent'] } });

    for (const user of [guest, other, stranger]) expect((await ask(sold, {}, user)).status).toBe(404);
    expect((await ask(sold, { priority: 'low' }, member)).body.error.message).toBe(
      'priority must be one of high, urgent.',
    );
    const { id, priority } = (await ask(sold, {}, member)).body.data;
    const path = `/v1/me/service-requests/${id}`;
    expect(priority).toBe('high');
    expect([(await guest('GET', path)).status, (await other('GET', `${path}/replies`)).status]).toEqual([200, 404]);
    expect((await guest('POST', `${path}/replies`, { body: 'Me too' })).status).toBe(404);

    await act(sold, 'suspend');
    expect(await refusal(ask(sold, {}, member))).toBe('no_access');
    await act(sold, 'cancel');
    expect((await member('GET', path)).body.data.status).toBe('cancelled');
    expect(await refusal(member('POST', `${path}/reopen`))).toBe('no_access');
  });

  test('cannot be used to flood the admin with mail, and the staff can still act', async () => {
    const { path, code } = await open();
    await sidecar.data.change('test', async (change) => {
      for (let step = 0; step < 198; step++)
        await change.audit('service_request.replied', `entitlement:${code}`, { by: 'customer' });
    });
    const reply = () => buyer('POST', `/v1/me${path}/replies`, { body: 'Well?' });
    expect((await Promise.all([reply(), reply()])).map(({ status }) => status).sort()).toEqual([200, 429]);
    expect([await refusal(ask({ code })), await refusal(buyer('POST', `/v1/me${path}/cancel`))]).toEqual([
      'rate_limited',
      'rate_limited',
    ]);
    expect((await post(`/v1${path}/cancel`)).status).toBe('cancelled');
  });

  test('is answered, waits for the customer off the clock, and is resolved in time', async () => {
    const request = await open();
    const { id, path } = request;
    expect(request).toMatchObject({
      response_due_at: '2027-03-02T09:00:00.000Z',
      resolution_due_at: '2027-03-08T09:00:00.000Z',
    });
    expect(await news()).toEqual([`New request ${id}: Backups`]);
    expect(await post(`/v1${path}/replies`, { body: 'Disk full?', internal: true })).toMatchObject({
      responded_at: null,
    });
    expect(await refusal(sidecar.api('POST', `/v1${path}/wait`))).toBe('reply_needed');

    await sidecar.advance('2027-03-02T09:00:00Z');
    expect(await post(`/v1${path}/replies`, { body: 'Which server?' })).toMatchObject({ status: 'in_progress' });
    await post(`/v1${path}/wait`);
    await sidecar.advance('2027-03-13T12:00:00Z');
    // 32 hours were left, and this is a Saturday.
    expect((await buyer('POST', `/v1/me${path}/replies`, { body: 'The new one' })).body.data).toMatchObject({
      status: 'open',
      resolution_due_at: '2027-03-18T16:00:00.000Z',
    });
    await post(`/v1${path}/resolve`);
    expect(await news()).toEqual([`The customer replied to request ${id}: Backups`]);
    expect(await news(EMAIL)).toEqual([
      `Request ${id} is open: Backups`,
      `We replied to request ${id}: Backups`,
      `Request ${id} is resolved: Backups`,
    ]);
    expect((await mine(`${path}/replies`)).map(({ body }) => body)).toEqual([
      'They stopped.',
      'Which server?',
      'The new one',
    ]);
    expect(await get(`/v1${path}/replies`)).toHaveLength(4);

    await sidecar.advance('2027-03-26T15:00:00Z');
    expect((await buyer('POST', `/v1/me${path}/close`)).body.data.status).toBe('closed');
    expect(await refusal(buyer('POST', `/v1/me${path}/replies`, { body: 'More' }))).toBe('request_ended');
    expect(await refusal(sidecar.api('POST', `/v1${path}/reopen`))).toBe('invalid_transition');
    expect(await eventsOn(request, 'service_request.breached')).toEqual([]);
  });

  test("takes its deadlines from the policy's hours, across a weekend in which the clocks change", async () => {
    for (const [support_hours, response, resolution] of [
      ['business', '2027-03-29T08:00', '2027-03-31T10:00'],
      ['extended', '2027-03-26T17:00', '2027-03-29T10:00'],
      ['24x7', '2027-03-26T17:00', '2027-03-27T11:00'],
    ]) {
      const request = await open({ support_hours, response_time_hours: 2, resolution_time_hours: 20 });
      expect([request.response_due_at, request.resolution_due_at]).toEqual([
        `${response}:00.000Z`,
        `${resolution}:00.000Z`,
      ]);
      await post(`/v1${request.path}/cancel`);
    }
  });

  test('is escalated once for each deadline that it misses, unless auto_escalation is off', async () => {
    const sla = { support_hours: '24x7', response_time_hours: 1, resolution_time_hours: 2 };
    const calm = await open({ ...sla, auto_escalation: false });
    const request = await open({ ...sla, priority_levels: ['normal', 'urgent'] });
    await news();
    await sidecar.advance('2027-03-26T16:00:00Z');
    expect(await get('/v1/service-requests?breached=true')).toEqual([]);
    await sidecar.advance('2027-03-26T16:00:01Z');
    expect(await get('/v1/service-requests?breached=true')).toMatchObject([
      { priority: 'urgent', escalations: 1, response_breached_at: '2027-03-26T16:00:00.000Z' },
      { priority: 'normal', escalations: 0, resolution_breached_at: null },
    ]);
    expect(await news()).toEqual([
      `Request ${calm.id} missed its response deadline`,
      `Escalated: request ${request.id} missed its response deadline`,
    ]);

    // Resolved late, before the job has run.
    await sidecar.setClock('2027-03-26T18:00:00Z');
    await post(`/v1${request.path}/resolve`);
    await post(`/v1${request.path}/reopen`);
    await sidecar.advance('2027-04-01T00:00:00Z');
    for (const type of ['breached', 'escalated'])
      expect(await eventsOn(request, `service_request.${type}`)).toMatchObject([
        { deadline: 'response' },
        { deadline: 'resolution' },
      ]);
    expect(JSON.stringify(await show(request, '/timeline'))).toContain('sla.auto_escalation');
  });
});

test('time suspends an environment; the export has the requests, and the purge spares only the contract', async () => {
  const [env, svc] = [await hosting({ expires_at: '2027-04-10' }), await create('SVC', { expires_at: '2027-04-10' })];
  await post(`/v1${env.path}/downtime`, { started_at: '2027-03-30T00:00:00Z', ended_at: '2027-03-30T00:01:00Z' });
  const { id } = await post('/v1/service-requests', {
    entitlement: svc.code,
    subject: 'Migration',
    body: 'My password is…',
  });
  await post(`/v1/service-requests/${id}/replies`, { body: 'Tedious', internal: true });
  await post(`/v1/service-requests/${id}/resolve`);

  await sidecar.advance('2027-04-25T21:59:59Z');
  expect((await mine(env.path)).status).toBe('active');
  await news();
  await sidecar.setClock('2027-04-25T22:00:00Z');
  expect((await mine(env.path)).status).toBe('suspended');
  await sidecar.advance();
  expect(await news()).toEqual([`Suspend the environment of ${env.code}`]);

  for (const [grace_days_post_expiry, alert] of [
    [20, 'Restore'],
    [null, 'Suspend'],
  ]) {
    await sidecar.succeed('PUT', '/v1/policies/global', { renewal: { grace_days_post_expiry } });
    await deliverOutbox(sidecar, 'environments');
    await sidecar.advance();
    expect(await news()).toEqual([`${alert} the environment of ${env.code}`]);
  }

  await sidecar.advance('2027-06-01T00:00:00Z');
  const exported = JSON.stringify(await mine(`/entitlements/${svc.code}/export`));
  expect([exported.includes('My password is…'), exported.includes('Tedious')]).toEqual([true, false]);

  await sidecar.advance('2028-06-01T00:00:00Z');
  expect(await act(svc, 'provision')).toMatchObject({ services: [], contracts: [{ status: 'terminated' }] });
  for (const path of [env.path, `/service-requests/${id}`])
    expect((await sidecar.api('GET', `/v1${path}`)).status).toBe(404);
  const left = (table, column, value) => sidecar.db.selectFrom(table).selectAll().where(column, '=', value).execute();
  expect(await left('gh_service_replies', 'request_id', id)).toEqual([]);
  expect(await left('gh_downtimes', 'environment_id', env.environments[0].id)).toEqual([]);
});
