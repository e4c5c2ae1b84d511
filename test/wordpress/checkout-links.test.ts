import { afterAll, describe, expect, test } from 'vitest';
import { billingCalls, newEmail } from '../support/billing.ts';
import { http } from '../support/client.ts';
import { startPrzelewy24 } from '../support/przelewy24-stand-in.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

const p24 = await startPrzelewy24();
const store = useStore({ settings: p24.settings });
const { price, subscribe, paid, edit, invoices } = billingCalls(store);
const visit = newVisitor();
const DAY_MS = 86_400_000;

afterAll(() => p24.stop());

const linkOf = async (id) => (await store.succeed('GET', `/v1/prices/${id}`)).checkout_url;
const linkTo = async (amount, more) => linkOf(await price(amount, more));
const payLinkOf = async ({ id }) => (await store.succeed('GET', `/v1/subscriptions/${id}/payment-link`)).url;
const subscriptionsOf = (email) => store.succeed('GET', `/v1/subscriptions?email=${email}`);
const paymentCount = async () => (await store.succeed('GET', '/v1/payments?limit=200')).length;
const hrefOf = ({ text }, title) => new RegExp(`href="([^"]+)">${title}`).exec(text)[1].replaceAll('&#038;', '&');
const wordsOf = ({ text }) =>
  text
    .split('<main>')[1]
    .replace(/<[^>]+>/g, ' ')
    .replace(/\s+/g, ' ');

/** Sends the page's form with its hidden and chosen fields, as a browser does. */
function send({ text }, typed, headers) {
  const given = [...text.matchAll(/type="hidden" name="(\w+)" value="(.*?)"|name="(\w+)" value="(\w+)" checked/g)];
  const fields = Object.fromEntries(given.map((found) => found.slice(1).filter(Boolean)));
  const body = new URLSearchParams({ ...fields, ...typed });
  return visit(/action="(.*?)"/.exec(text)[1], { method: 'POST', body, headers });
}

const follow = async (sent) => visit((await sent).location);

describe('a checkout link', () => {
  test("sells the demo's one-time price once, however often its form is sent, and mails an invoice that opens", async () => {
    const prices = await store.succeed('GET', `/v1/prices?product_id=${store.info.sample.product_id}`);
    const [form, email] = [await visit(prices.find(({ interval }) => !interval).checkout_url), newEmail()];
    expect(wordsOf(form)).toContain('299.00 USD You pay once, today.');
    expect(Object.fromEntries(form.headers)).toMatchObject({
      'cache-control': expect.stringContaining('no-store'),
      'referrer-policy': 'no-referrer',
      'x-robots-tag': 'noindex',
    });
    expect(await paymentCount()).toBe(0);

    const [first, second] = await Promise.all([send(form, { email }), send(form, { email })]);
    expect([first.status, first.headers.get('referrer-policy'), second.location]).toEqual([
      303,
      'no-referrer',
      first.location,
    ]);
    expect(wordsOf(await follow(first))).toContain('received your payment of 299.00 USD');
    expect(await paymentCount()).toBe(1);
    await store.settle();
    const mails = (await store.mailTo(email)).map(({ text }) => text).join('\n');
    const pdfUrl = /http\S+invoice-links\S+/.exec(mails)[0];
    expect(mails).toMatch(/^[\da-f]{32}\r?$/m);
    expect((await visit(pdfUrl)).text).toMatch(/^%PDF/);
    expect((await visit(`${pdfUrl}0`)).status).toBe(404);
  });

  test('says what is charged and when, as text and in the words of a translation', async () => {
    const { id } = await store.succeed('POST', '/v1/tax-rates', { name: 'VAT <i>', percent: '23' });
    const terms = { interval_count: 3, trial_days: 14, discount_phase: { amount: 2000, intervals: 2 }, cycles: 6 };
    const link = await linkTo(5000, { ...terms, title: 'Forms <script>', tax_rate_ids: [id] });
    expect(wordsOf(await visit(link))).toContain(
      'Forms &lt;script&gt; 50.00 USD every 3 months It is free for 14 days. No card is needed today. When the trial ends, we email you a link to pay. The first 2 payments are only 20.00 USD. It ends after 6 payments. Tax is added: VAT &lt;i&gt; 23%.',
    );
    await store.addSiteCode(
      `add_filter('gettext_gatehouse', fn ($text) => $text === '%s a month' ? '%s <co miesiąc>' : $text);`,
    );
    expect(wordsOf(await visit(await linkTo(900)))).toMatch(
      /9.00 USD &lt;co miesiąc&gt; The first payment is today.*until you cancel/,
    );
  });

  test('keeps what was typed, marks the field at fault, and holds nobody to terms that have changed', async () => {
    const [id, before] = [await price(1000), await paymentCount()];
    const form = await visit(await linkOf(id));
    const typed = { email: newEmail(), last_name: `O'Neil "<b>`, billing_address: 'Długa 1\r\nŁódź', coupon: 'NONE' };
    const refused = await send(form, typed);
    expect(refused.status).toBe(422);
    for (const html of [
      'value="O&#039;Neil &quot;&lt;b&gt;"',
      'Długa 1\r\nŁódź<',
      'name="coupon" aria-invalid="true"',
      'not a known coupon',
    ])
      expect(refused.text).toContain(html);
    expect((await send(form, { 'email[]': 'x' })).text).toContain('name="email" aria-invalid="true"');

    await store.succeed('PUT', `/v1/prices/${id}`, { amount: 1200 });
    const changed = await send(refused, { ...typed, coupon: '' });
    expect([changed.status, wordsOf(changed), await paymentCount()]).toEqual([
      409,
      expect.stringMatching(/has changed.*12.00 USD/),
      before,
    ]);
    expect(wordsOf(await follow(send(changed, { ...typed, coupon: '' })))).toContain('payment of 12.00 USD');
  });

  test('offers to go on without a trial that was had', async () => {
    const [link, email] = [await linkTo(1000, { trial_days: 7 }), newEmail()];
    expect(wordsOf(await follow(send(await visit(link), { email })))).toContain('Your trial has begun');
    const again = await send(await visit(link), { email });
    expect(wordsOf(again)).toMatch(/had this trial already.*The first payment is today.*Continue to payment/);
    expect(wordsOf(await follow(send(again, { email })))).toContain('payment of 10.00 USD');
  });

  test("gives a signed-in buyer's purchase to their account, but only from its own form", async () => {
    const user = await store.addUser('ada', [], 'ada@example.com');
    const [{ Cookie }, link] = [await store.signIn({ username: 'ada' }), await linkTo(1000)];
    const typed = { email: 'work@example.com' };
    const form = await send(await visit(link), typed, { Cookie });
    expect([form.status, (await visit(link, { headers: { Cookie } })).text]).toEqual([
      403,
      expect.stringContaining('value="ada@example.com"'),
    ]);
    await follow(send(form, typed, { Cookie }));

    const rest = (method, path, options) => http(method, `${store.site.url}/wp-json/gatehouse/v1/${path}`, options);
    const [{ id, _links }] = (await rest('GET', 'me/subscriptions', user)).body.data;
    expect((await rest('POST', `me/subscriptions/${id}/cancel`, user)).body.cancel_at_period_end).toBe(true);
    expect((await http('GET', _links.invoices.href, user)).body.data).toMatchObject([{ amount_paid: 1000 }]);
    expect((await rest('GET', 'subscriptions', user)).status).toBe(403);
    expect((await rest('DELETE', `subscriptions/${id}`, { headers: store.asAdmin })).body).toMatchObject({
      state: 'CANCELED',
      tags: {},
    });
  });

  test('asks for the country and the state that decide the tax', async () => {
    const rate = await store.succeed('POST', '/v1/tax-rates', {
      name: 'Tax',
      percent: '5',
      country: 'US',
      state: 'CA',
    });
    const [form, email] = [await visit(await linkTo(1000)), newEmail()];
    expect((await send(form, { email })).text).toContain('name="country" aria-invalid="true"');
    expect((await send(form, { email, country: 'US' })).text).toMatch(
      /"US" selected.*name="state" aria-invalid="true"/,
    );
    expect(wordsOf(await follow(send(form, { email, country: 'US', state: 'US-CA' })))).toContain('10.50 USD');
    expect(wordsOf(await follow(send(form, { email, country: 'US', state: 'other' })))).toContain('10.00 USD');
    await store.succeed('PATCH', `/v1/tax-rates/${rate.id}`, { active: false });
  });

  test('that is cut, garbled or withdrawn says so', async () => {
    const [link, unknown] = [await linkTo(1000, { active: false }), 'f'.repeat(32)];
    const queries = ['buy=', 'buy[]=1', 'pay=<script>', `pay=${unknown}`, `buy=${unknown}&checkout=${unknown}`];
    for (const url of [link, ...queries.map((query) => `${store.site.url}/?gatehouse-${query}`)])
      expect(await visit(url)).toMatchObject({ status: 404, text: expect.stringContaining('This link is not valid') });
  });
});

test("a subscription's link changes the card, and pays what a card could not", async () => {
  const started = await subscribe(await price(1000, { interval: 'day' }), { payment_method: 'ok:2099-04' });
  const link = await payLinkOf(started);
  const cardForm = await visit(link);
  expect(wordsOf(cardForm)).toContain('card ending in 4242. It is valid through 04/2099.');
  expect(wordsOf(await follow(send(cardForm)))).toContain('Your card is saved');

  await edit(started, { payment_method: 'authenticate' });
  await store.settle(DAY_MS);
  const billForm = await send(cardForm);
  expect(wordsOf(billForm)).toMatch(/has changed.*10.00 USD is due The bank asks you to confirm/);
  expect((await visit(hrefOf(billForm, 'Download'))).headers.get('content-type')).toBe('application/pdf');
  expect(wordsOf(await follow(send(billForm)))).toContain('payment of 10.00 USD');
  expect(await paid(started)).toEqual([1000, 1000]);
  await store.succeed('DELETE', `/v1/subscriptions/${started.id}`);
  expect((await visit(link)).text).not.toContain('<form');
});

describe('Przelewy24', () => {
  let [started, card] = [];

  test('is waited for until its notification has come through WordPress', async () => {
    const [form, email] = [await visit(await linkTo(4900, { currency: 'PLN', interval: 'day' })), newEmail()];
    p24.fail('transaction/register', 500);
    const down = await send(form, { email });
    expect([down.status, down.text]).toEqual([503, expect.stringContaining(`value="${email}"`)]);
    const { location } = await send(down, { email });
    const waiting = await visit(p24.pageAt(location).urlReturn);
    expect([wordsOf(waiting), hrefOf(waiting, 'Return to')]).toEqual([
      expect.stringContaining('not confirmed yet'),
      location,
    ]);

    ({ card } = p24.pay(location));
    expect(await p24.deliver()).toEqual([200, 200]);
    await store.settle();
    [started] = await subscriptionsOf(email);
    expect(started.card.last4).toBe('1111');
    expect(wordsOf(await visit(waiting.headers.get('refresh').split('url=')[1]))).toContain('payment of 49.00 PLN');
  });

  test('announces each renewal as fchub_p24_process_renewal, and any number of those charge what is due once', async () => {
    p24.forgetsRepeats = true;
    const fire = () =>
      store.php(`foreach ($input as $id) { do_action('fchub_p24_process_renewal', $id); usleep(2000); }`, [
        ...[started.id, started.id, Number(started.id.slice(4))],
        ...['sub_999999', 'x', null, [1]],
      ]);
    await store.addSiteCode(`add_action('fchub_p24_process_renewal', function ($id) {
      if (PHP_SAPI !== 'cli') update_option('heard', [...get_option('heard', []), $id]);
    });`);
    await fire();
    await store.settle();
    expect(p24.takenFrom(card)).toEqual([4900]);

    await Promise.all([store.settle(DAY_MS), fire()]);
    await fire();
    await store.settle();
    expect([p24.takenFrom(card), await store.php(`return get_option('heard');`)]).toEqual([[4900, 4900], [started.id]]);

    // A row that the billing run would not find is still reached by the action.
    await store.php(`global $wpdb; $wpdb->query("UPDATE {$wpdb->prefix}gh_subscriptions SET due_at = NULL");`);
    await store.settle(DAY_MS);
    expect(await invoices(started)).toHaveLength(2);
    await fire();
    await store.settle();
    expect([p24.takenFrom(card), await paid(started)]).toEqual(Array(2).fill([4900, 4900, 4900]));
    expect(await store.adminNotices()).not.toContain('parked');
  });
});

test('a visitor who guesses coupons is soon stopped, whatever address they claim', async () => {
  const form = await visit(await linkTo(1000));
  const guess = (count) =>
    send(form, { email: 'a@example.com', coupon: `C${count}` }, { 'X-Forwarded-For': `192.0.2.${count}` });
  let answer = await guess(0);
  // The minute may end on the way, and the count begin again.
  for (let count = 1; count <= 121 && answer.status === 422; count++) answer = await guess(count);
  expect([answer.status, wordsOf(answer)]).toEqual([429, expect.stringContaining('Try again in a minute')]);
});

test('during an outage both pages ask for patience', async () => {
  const links = [await linkTo(1000), await payLinkOf(await subscribe(await price(1000)))];
  await store.sidecar.stop();
  for (const link of links) {
    const page = await visit(link);
    expect([page.status, page.headers.get('retry-after'), wordsOf(page)]).toEqual([
      503,
      '30',
      expect.stringContaining('Do not pay again'),
    ]);
  }
});
