import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { addSiteTables } from '../support/memberships.ts';
import { mailsTo } from '../support/messages.ts';
import { pagesOf } from '../support/pdf.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser } from '../support/spine.ts';

const sidecar = useSidecar({ now: '2027-03-01T12:00:00Z', options: { timezone_string: 'Europe/Berlin' } });
const get = (path) => sidecar.succeed('GET', `/v1${path}`);
const post = (path, body) => sidecar.succeed('POST', `/v1${path}`, body);
const put = (path, body) => sidecar.succeed('PUT', `/v1${path}`, body);
const codeOf = ({ status, body }) => [status, body.error?.code];
const custom = (title, unit_price, more) => ({ title, unit_price, ...more });
const later = (days) => sidecar.setClock(sidecar.data.read().now.getTime() + days * 86_400_000);

let lastUserId = 100;
function newPerson() {
  const user = { id: ++lastUserId, email: `person${lastUserId}@example.com` };
  const call = asUser(sidecar, user);
  return {
    ...user,
    call,
    open: ({ id }, rest = '') => call('GET', `/v1/me/quotes/${id}${rest}`),
    answer: ({ id }, verb, body) => call('POST', `/v1/me/quotes/${id}/${verb}`, body),
  };
}

const draft = ({ email }, more) =>
  post('/quotes', { currency: 'EUR', email, lines: [custom('Audit', '500')], ...more });
const sent = async (person, more) => post(`/quotes/${(await draft(person, more)).id}/send`);
const statusOf = async ({ id }) => (await get(`/quotes/${id}`)).status;

async function paid(person, more) {
  const { order, id } = (await person.answer(await sent(person, more), 'accept')).body.data;
  await post(`/orders/${order}/pay`);
  return { id, order, held: (await get(`/entitlements?order=${order}`)).reverse() };
}

const plugin = {};
beforeAll(async () => {
  Object.assign(plugin, await sidecar.addLicensedProduct());
  await put('/billing-entities/BR', {
    name: 'Exemplo Serviços Ltda',
    address: 'Rua São João 1\nBrasília',
    notes: 'Pay within 14 days',
  });
});

test('a quote goes from draft through a rejection, an expiry and a revision to keys and an invoice', async () => {
  const ana = newPerson();
  const lines = [
    { product_id: plugin.id, unit_price: '11.90', discount_percent: '15' },
    custom('Set-up', '80', { quantity: '2.5', class: 'SVC' }),
  ];
  const quote = await draft(ana, { title: 'Launch', lines, fees: [{ key: 'rush', label: 'Rush', amount: 1000 }] });
  const path = `/quotes/${quote.id}`;
  expect(quote).toMatchObject({ status: 'draft', number: 'Q-000001', billing_entity: 'BR', total_amount: 22_011 });
  expect([(await ana.open(quote)).status, (await ana.call('GET', '/v1/me/quotes')).body.data]).toEqual([404, []]);
  expect(codeOf(await sidecar.api('POST', `/v1${path}/accept`))).toEqual([409, 'quote_draft']);

  expect(await post(`${path}/send`)).toMatchObject({ status: 'sent', valid_until: '2027-03-31T21:59:59.000Z' });
  expect((await mailsTo(sidecar, ana.email))[0].text).toMatch(/220\.11 EUR.*2027-03-31.*\?gatehouse-quote=1/s);
  await sidecar.setClock('2027-03-02T09:00:00Z');
  expect((await ana.open(quote)).body.data).toMatchObject({ status: 'viewed', viewed_at: '2027-03-02T09:00:00.000Z' });
  await ana.answer(quote, 'comments', { body: 'Can you drop the <b>rush</b> fee?' });
  const { comments } = await post(`${path}/comments`, { body: 'Not in March.' });
  expect(comments.map(({ side, author }) => [side, author])).toEqual([
    ['customer', ana.email],
    ['seller', null],
  ]);
  expect((await ana.answer(quote, 'reject', { reason: ' ' })).body.error.message).toBe('reason must not be empty.');
  await ana.answer(quote, 'reject', { reason: 'Too dear' });
  expect(codeOf(await ana.answer(quote, 'accept'))).toEqual([409, 'quote_rejected']);
  const alerts = (await mailsTo(sidecar, 'admin@example.com')).map(({ text }) => text).join();
  expect(alerts).toMatch(/drop the <b>rush<\/b> fee.*The reason given: Too dear/s);

  await post(`${path}/send`, { valid_until: '2027-03-10' });
  await sidecar.setClock('2027-03-10T22:59:59Z');
  expect(await statusOf(quote)).toBe('sent');
  await sidecar.setClock('2027-03-10T23:00:00Z');
  expect([
    await statusOf(quote),
    (await get('/quotes?status=expired')).length,
    await get('/quotes?status=sent'),
  ]).toEqual(['expired', 1, []]);
  expect(codeOf(await ana.answer(quote, 'accept'))).toEqual([409, 'quote_expired']);
  await sidecar.advance();

  await sidecar.succeed('PATCH', `/v1${path}`, { fees: [] });
  expect((await ana.open(quote)).status).toBe(404);
  const revised = await post(`${path}/send`);
  expect(revised).toMatchObject({
    revision: 2,
    times_sent: 3,
    total_amount: 21_011,
    valid_until: '2027-04-10T21:59:59.000Z',
  });
  expect(codeOf(await ana.answer(quote, 'accept', { revision: 1 }))).toEqual([409, 'quote_changed']);
  const { order, status } = (await ana.answer(quote, 'accept', { revision: 2 })).body.data;
  expect([status, await get(`/entitlements?order=${order}`)]).toEqual(['accepted', []]);
  for (const [method, rest, body] of [
    ['POST', '/reject', { reason: 'No' }],
    ['POST', '/send'],
    ['PATCH', '', { title: 'X' }],
  ])
    expect(codeOf(await sidecar.api(method, `/v1${path}${rest}`, body))).toEqual([409, 'quote_accepted']);
  expect(codeOf(await sidecar.api('DELETE', `/v1${path}`))).toEqual([409, 'quote_was_sent']);

  await post(`/orders/${order}/pay`);
  const held = await get(`/entitlements?order=${order}`);
  expect(held.map((one) => [one.class, one.licenses.length, one.billing_entity, one.quotes[0].status]).sort()).toEqual([
    ['PLG', 1, 'BR', 'fulfilled'],
    ['SVC', 0, 'BR', 'fulfilled'],
  ]);
  const mails = (await mailsTo(sidecar, ana.email)).map(({ subject, text }) => subject + text).join();
  for (const { code } of held) expect(mails).toContain(code);
  const log = await sidecar.db
    .selectFrom('gh_audit_log')
    .select('action')
    .where('subject', '=', 'quote:1')
    .orderBy('id')
    .execute();
  expect(log.map(({ action }) => action.slice(6)).join(' ')).toBe(
    'created sent viewed commented commented rejected resent expired changed resent accepted ordered paid fulfilled',
  );

  const [ordered, invoiced] = [await get(`/orders/${order}/items`), await get(`/invoices/${order}/items`)];
  const ids = ({ lines }, field = 'id') => lines.map((line) => line[field]);
  const details = ({ lines }) => lines.map(({ id: _id, cloned_from: _from, ...line }) => line);
  expect(new Set([revised, ordered, invoiced].flatMap((sheet) => ids(sheet))).size).toBe(6);
  expect([ids(ordered, 'cloned_from'), ids(invoiced, 'cloned_from')]).toEqual([ids(revised), ids(ordered)]);
  expect([details(ordered), details(invoiced)]).toEqual([details(revised), details(revised)]);
  expect((await get(`/invoices/${order}`)).number).toBe('BR-000001');
});

test('twenty clicks at once make one order', async () => {
  const ana = newPerson();
  const quote = await sent(ana);
  const answers = await Promise.all(Array.from({ length: 20 }, () => ana.answer(quote, 'accept')));
  expect(new Set(answers.map(({ status, body }) => `${status} ${body.data.order}`)).size).toBe(1);
  expect((await ana.call('GET', '/v1/me/orders')).body.data).toMatchObject([{ status: 'unpaid', total: 50_000 }]);
});

test("an organization's quote is answered by members with the scope, and what it gives is the organization's", async () => {
  const { id: organization_id } = await post('/organizations', { name: 'Acme', tax_id: 'DE123' });
  const [owner, buyer, guest, other, stranger] = [1, 2, 3, 4, 5].map(newPerson);
  const roles = [
    [owner, 'owner'],
    [buyer, 'member', ['quotes']],
    [guest, 'guest', ['quotes']],
    [other, 'member', ['orders']],
  ];
  for (const [{ email }, role, scopes] of roles)
    await post(`/organizations/${organization_id}/members`, { email, role, scopes });
  expect((await draft({}, { organization_id })).buyer).toEqual({
    name: 'Acme',
    address: '',
    tax_id: 'DE123',
    email: owner.email,
  });
  const astray = await sidecar.api('POST', `/v1/quotes/${(await draft(other, { organization_id })).id}/send`);
  expect(astray.body.error.message).toMatch('email must be that of a member');

  const quote = await sent(buyer, { organization_id });
  for (const person of [other, stranger]) {
    const tries = [
      person.open(quote),
      person.open(quote, '/pdf'),
      person.answer(quote, 'accept'),
      person.answer(quote, 'comments', { body: 'Hi' }),
    ];
    expect((await Promise.all(tries)).map(({ status }) => status)).toEqual([404, 404, 404, 404]);
  }
  const headers = { Authorization: `Bearer ${(await sidecar.newKey('quotes:read')).key}` };
  expect((await http('POST', `${sidecar.url}/v1/quotes/${quote.id}/accept`, { headers })).status).toBe(403);
  expect([
    await statusOf(quote),
    (await guest.open(quote)).status,
    (await guest.answer(quote, 'accept')).status,
  ]).toEqual(['sent', 200, 403]);
  const moved = await sidecar.api('PATCH', `/v1/quotes/${quote.id}`, { organization_id: null });
  expect(codeOf(moved)).toEqual([409, 'quote_was_sent']);

  const { order } = (await buyer.answer(quote, 'accept')).body.data;
  await post(`/orders/${order}/pay`);
  expect(await get(`/entitlements?order=${order}`)).toMatchObject([{ organization_id }]);
});

describe('what a paid quote gives', () => {
  const lineOf = ({ id }, quantity) => ({ product_id: id, unit_price: '10', quantity });
  const product = (title, fields) => sidecar.addProduct({ title, ...fields });

  test('is an entitlement of its own for a product that gives a plan', async () => {
    const club = await product('Club', { class: 'ORD' });
    await addSiteTables(sidecar.db);
    await post('/feeds', { plan_id: (await post('/plans', { title: 'Pro' })).id, product_id: club.id });
    const { held } = await paid(newPerson(), { lines: [custom('Mug', '5'), lineOf(club), custom('Cap', '5')] });
    expect(held.map(({ title, memberships }) => [title, memberships.length]).sort()).toEqual([
      ['Club', 1],
      ['Mug, Cap', 0],
    ]);
  });

  test('is one entitlement for each class, with the credits and documents of all, and one for each licensed line', async () => {
    const [hours, care] = [await product('Hours', { class: 'SVC' }), await product('Care', { class: 'SVC' })];
    await put(`/products/${hours.id}/credits`, { variations: [{ amount: '5' }] });
    await put(`/products/${care.id}/credits`, { variations: [{ amount: '2' }] });
    await post(`/products/${care.id}/documents`, { title: 'Handbook', url: 'https://docs.example/handbook' });
    const lines = [
      custom('Audit', '10', { class: 'SVC' }),
      lineOf(hours, 3),
      lineOf(plugin, 2),
      lineOf(care),
      lineOf(plugin),
      custom('Mug', '5'),
      custom('Cap', '5'),
    ];
    const { held, order } = await paid(newPerson(), { lines });
    expect(held.map((one) => [one.class, one.title, one.quantity, one.licenses.length])).toEqual([
      ['SVC', 'Audit, Hours, Care', 1, 0],
      ['PLG', 'My Plugin', 2, 1],
      ['PLG', 'My Plugin', 1, 1],
      ['ORD', 'Mug, Cap', 1, 0],
    ]);
    expect([Number(held[0].credits[0].lots[0].amount), held[0].documents[0].title]).toEqual([17, 'Handbook']);

    const ids = (await get(`/orders/${order}/items`)).lines.map(({ id }) => id);
    const statusAfter = (item_ids) =>
      post(`/orders/${order}/refund`, { item_ids }).then(() => get(`/entitlements/${held[0].code}`));
    expect([(await statusAfter([ids[0]])).status, (await statusAfter([ids[1], ids[3]])).status]).toEqual([
      'active',
      'cancelled',
    ]);
  });

  test('keeps a product with a term apart, so that its end cuts nothing else short', async () => {
    const yearly = await product('Club', {
      class: 'EDU',
      variations: [{ id: 0, title: 'Year', term: { unit: 'year', value: 1 } }],
    });
    const { held } = await paid(newPerson(), {
      lines: [lineOf(yearly), lineOf(await product('Course', { class: 'EDU' }))],
    });
    expect(held.map(({ expires_at }) => expires_at?.slice(0, 4) ?? null)).toEqual(['2028', null]);
  });

  test('leaves the quote paid until the last of it is approved', async () => {
    const hosting = await product('Hosting', { class: 'ENV' });
    await put(`/policies/product/${hosting.id}`, { provisioning: { auto: false } });
    const quote = await paid(newPerson(), { lines: [lineOf(plugin), lineOf(hosting)] });
    expect(await statusOf(quote)).toBe('paid');
    await post(`/entitlements/${quote.held[1].code}/approve`);
    expect(await statusOf(quote)).toBe('fulfilled');
  });

  test('comes at once when the quote is free', async () => {
    const ana = newPerson();
    expect((await ana.answer(await sent(ana, { discounts: [{ percent: '100' }] }), 'accept')).body.data.status).toBe(
      'fulfilled',
    );
  });
});

test('a sent quote keeps its price and its use of a coupon, until it is rejected or expires', async () => {
  const ana = newPerson();
  const coupon = await post('/coupons', { code: 'ONE', percent: '10', max_redemptions: 1 });
  const rate = await post('/tax-rates', { name: 'VAT', percent: '19' });
  const terms = { coupons: ['ONE'], tax_rate_ids: [rate.id], valid_days: 2 };
  const [first, second, third] = [await draft(ana, terms), await draft(ana, terms), await draft(ana, terms)];
  const send = async ({ id }) => (await sidecar.api('POST', `/v1/quotes/${id}/send`)).status;
  expect([await send(first), await send(first), await send(second)]).toEqual([200, 200, 422]);
  await ana.answer(first, 'reject', { reason: 'No' });
  expect(await send(second)).toBe(200);
  await later(4);
  await sidecar.advance();
  expect(await send(third)).toBe(200);

  await sidecar.succeed('PATCH', `/v1/coupons/${coupon.id}`, { active: false });
  await sidecar.succeed('PATCH', `/v1/tax-rates/${rate.id}`, { percent: '25' });
  const { order } = (await ana.answer(third, 'accept')).body.data;
  expect((await get(`/orders/${order}`)).total).toBe(53_550);
});

test('whatever is done to a quote, and at once, it has an order exactly when it is accepted', async () => {
  const ana = newPerson();
  const steps = {
    accept: (quote) => ana.answer(quote, 'accept'),
    reject: (quote) => ana.answer(quote, 'reject', { reason: 'No' }),
    open: (quote) => ana.open(quote),
    send: ({ id }) => sidecar.api('POST', `/v1/quotes/${id}/send`),
    edit: ({ id }) => sidecar.api('PATCH', `/v1/quotes/${id}`, { lines: [custom('Audit', '600')] }),
    lapse: () => later(32).then(() => sidecar.advance()),
  };
  const rounds = fc.array(fc.array(fc.constantFrom(...Object.keys(steps)), { maxLength: 3 }), { maxLength: 4 });
  const property = fc.asyncProperty(rounds, async (all) => {
    const quote = await sent(ana);
    const answers = [];
    for (const round of all)
      answers.push(...(await Promise.all([...new Set(round)].map((step) => steps[step](quote)))));
    const { status, total_amount, order } = await get(`/quotes/${quote.id}`);
    const wasAccepted = answers.some((answer) => answer?.body?.data?.status === 'accepted');
    expect(answers.filter((answer) => answer?.status >= 500)).toEqual([]);
    expect([status === 'accepted', order !== null]).toEqual([wasAccepted, wasAccepted]);
    if (order) expect((await get(`/orders/${order}`)).total).toBe(total_amount);
  });
  await fc.assert(property, { seed: 6, numRuns: 25 });
});

test('the PDF has both parties in their own scripts, every line, the totals in order and the terms', async () => {
  const ana = newPerson();
  await put('/quote-settings', { valid_days: 7, terms: 'Prices (net) \\ no <b>markup</b>' });
  const lines = Array.from({ length: 70 }, (_, index) =>
    custom(`Čeština ${index + 1}`, '10', { description: 'Ελληνικά' }),
  );
  const more = {
    first_name: 'Жанна',
    last_name: 'Nguyễn',
    billing_address: '東京都 1-2\n서울',
    lines,
    shipping: { amount: '5' },
  };
  const quote = await sent(ana, {
    ...more,
    discounts: [{ label: 'Loyalty', percent: '10' }],
    taxes: [{ label: 'VAT', percent: '20' }],
  });
  const answer = await ana.open(quote, '/pdf');
  expect(answer.headers.get('content-disposition')).toBe(`attachment; filename="quote-${quote.number}.pdf"`);
  const pages = await pagesOf(answer);
  for (const text of ['Exemplo Serviços Ltda', 'Rua São João 1', 'Жанна Nguyễn', '東京都 1-2', '서울'])
    expect(pages[0]).toContain(text);
  expect([pages.length, pages[1].includes('Unit price'), pages.join().match(/Čeština \d+/g).length]).toEqual([
    3,
    true,
    70,
  ]);
  expect(pages.join()).toMatch(
    /Subtotal.*Shipping.*Loyalty \(10%\).*VAT \(20%\).*762\.00 EUR.*\(net\) \\ no <b>markup<\/b>.*14 days/s,
  );
  expect([
    await statusOf(quote),
    Math.floor((Date.parse(quote.valid_until) - Date.parse(quote.sent_at)) / 86_400_000),
  ]).toEqual(['viewed', 7]);
});

test('a quote that cannot be made or sent says why', async () => {
  await put('/billing-entities/US', { name: 'Example LLC' });
  const base = { currency: 'EUR', email: 'ana@example.com', billing_entity: 'US', lines: [] };
  const problemOf = async (path, body) => (await sidecar.api('POST', `/v1/quotes${path}`, body)).body.error.message;
  expect(await problemOf('', { ...base, billing_entity: undefined })).toBe('billing_entity must be one of BR, US.');
  expect(await problemOf('', { ...base, email: undefined })).toMatch('email is required');
  expect(await problemOf('', { ...base, organization_id: 404 })).toBe('organization_id is not a known organization.');
  expect(await problemOf('', { ...base, lines: [{ unit_price: '1' }] })).toBe(
    'lines.0.title is required for a custom line.',
  );
  const { id } = await post('/quotes', base);
  expect(await problemOf(`/${id}/send`)).toBe('lines must not be empty.');
  await sidecar.succeed('PATCH', `/v1/quotes/${id}`, { lines: [custom('Audit', '1')] });
  expect(await problemOf(`/${id}/send`, { valid_until: '2020-01-01' })).toBe('valid_until must be in the future.');
  await sidecar.succeed('DELETE', `/v1/quotes/${id}`);
  expect((await sidecar.api('GET', `/v1/quotes/${id}`)).status).toBe(404);
});
