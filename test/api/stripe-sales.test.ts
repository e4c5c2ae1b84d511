import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Accounts } from '../../sidecar/adapters/stripe/accounts.ts';
import { stripeBiller } from '../../sidecar/adapters/stripe/biller.ts';
import { paidOrder, TIERS } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';
import { event, month, newId, payment, sender, session, subscription, unix } from '../support/stripe-events.ts';
import { startStripe } from '../support/stripe-stand-in.ts';

const stripe = await startStripe(['sk_test_br', 'sk_test_llc']);
afterAll(stripe.stop);
const { sk_test_br: br, sk_test_llc: llc } = stripe.accounts;

const sidecar = useSidecar({
  settings: {
    GATEHOUSE_STRIPE_API_URL: stripe.url,
    STRIPE_BR_SECRET_KEY: 'sk_test_br',
    STRIPE_BR_WEBHOOK_SECRET: 'whsec_br',
    STRIPE_LLC_SECRET_KEY: 'sk_test_llc',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
    STRIPE_NL_WEBHOOK_SECRET: 'whsec_nl',
    STRIPE_NL_CURRENCY: 'eur',
    STRIPE_OLD_SECRET_KEY: 'sk_test_revoked',
    STRIPE_OLD_WEBHOOK_SECRET: 'whsec_old',
  },
});
const send = sender(sidecar);
const get = (path) => sidecar.succeed('GET', path);
const soldBy = (id) => get(`/v1/entitlements?order=stripe:${id}`);
const held = async ({ id }) => (await soldBy(id))[0];
const completed = (bought) => event('checkout.session.completed', bought);
const lookUp = () => deliverOutbox(sidecar, 'stripe');

const product = { id: 77 };
const map = (price, variation_id, account = 'llc') =>
  sidecar.succeed('PUT', `/v1/stripe/accounts/${account}/prices/${price}`, { product_id: product.id, variation_id });
const naming = (variation_id = 1) => ({
  gatehouse_product_id: String(product.id),
  gatehouse_variation_id: String(variation_id),
});
const namingOne = () => ({ ...naming(), gatehouse_quantity: '1' });
const newBuyer = () => ({ gatehouse_email: `${newId('buyer')}@example.com` });
const act = ({ code }, verb) => sidecar.succeed('POST', `/v1/entitlements/${code}/${verb}`, {});

beforeAll(async () => {
  await sidecar.addLicensedProduct({ ...TIERS, ...product });
  await map('price_solo', 1);
  await map('price_team', 2);
  await map('price_real', 1, 'br');
  llc.add({ id: 'price_solo', recurring: { interval: 'month' } });
  br.add({ id: 'price_real', recurring: null });
});

async function subscribe(shape = 'current', options = {}) {
  const billed = subscription(shape, { price: 'price_solo', ...options });
  const first = billed.invoice(0);
  await send(billed.report('created'), ...first.paid());
  return { ...billed, first };
}

describe('opening a checkout', () => {
  const open = (fields, headers) =>
    sidecar.api(
      'POST',
      '/v1/stripe/checkout-sessions',
      {
        product_id: product.id,
        variation_id: 1,
        email: `${newId('buyer')}@example.com`,
        success_url: 'https://store.example/thanks',
        ...fields,
      },
      headers,
    );
  const routed = async (...request) => {
    const { data, error } = (await open(...request)).body;
    return data ? `${data.account} by ${data.resolved_by}` : error.message;
  };
  const setChannels = (accounts) => sidecar.succeed('PUT', `/v1/products/${product.id}/stripe-channels`, { accounts });

  async function organization(fields) {
    const email = `${newId('owner')}@example.com`;
    const { id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Acme', owner_email: email, ...fields });
    return { organization_id: id, email };
  }

  test('takes the account from an override, then channels, then an existing customer, then tax id or currency', async () => {
    const buyer = await organization({ tax_id: '12.345.678/0001-95', preferred_currency: 'USD' });
    expect(await routed(buyer)).toBe('br by tax_id');
    expect(await routed({ ...buyer, currency: 'USD' })).toBe('br by customer');
    await setChannels(['llc']);
    expect(await routed(buyer)).toBe('llc by channels');
    expect(await routed(buyer, { 'X-Middag-Company': 'middag_br' })).toBe('br by override');
    await setChannels([]);
    expect(await get(`/v1/organizations/${buyer.organization_id}/stripe-customers`)).toMatchObject([
      { account: 'br' },
      { account: 'llc' },
    ]);

    expect(await routed(await organization({ tax_id: 'NL123456789B01', preferred_currency: 'BRL' }))).toBe(
      'br by currency',
    );
    expect(await routed({})).toBe('llc by default');
    expect(await routed({ currency: 'eur', price: 'price_1' })).toBe('STRIPE_NL_SECRET_KEY is not set.');
    expect(await routed({ account: 'mars' })).toBe('account must be one of br, llc, nl, old.');
    expect(await routed({ organization_id: buyer.organization_id })).toContain('organization_id must be');
    expect(await routed({ price: 'price_team' })).toBe('price is mapped to another product or variation.');
  });

  test('creates a customer once, also for calls at one moment, after a lost answer, and after its deletion', async () => {
    const email = 'lone@example.com';
    const customers = () => llc.all('customer').filter((customer) => customer.email === email);
    const answers = await Promise.all([1, 2, 3, 4].map(() => open({ email })));
    expect(customers()).toHaveLength(1);
    const [{ id }] = customers();
    expect(answers.map(({ body }) => body.data.customer)).toEqual([id, id, id, id]);

    await sidecar.db.updateTable('gh_stripe_customers').set({ customer: null }).where('customer', '=', id).execute();
    llc.idempotent.clear();
    expect((await open({ email })).body.data.customer).toBe(id);
    llc.objects.delete(id);
    expect((await open({ email })).body.data.customer).toBe(customers()[0].id);
  });

  test('uses the customer that an organization is said to have already', async () => {
    const buyer = await organization();
    const path = `/v1/organizations/${buyer.organization_id}/stripe-customers`;
    const { id: customer } = br.add({ id: newId('cus') });
    await sidecar.succeed('PUT', `${path}/br`, { customer });
    expect((await open(buyer)).body.data).toMatchObject({ account: 'br', resolved_by: 'customer', customer });
    expect((await sidecar.api('PUT', `${path}/br`, { customer: 'pi_1' })).body.error.fields).toHaveProperty('customer');
    expect((await sidecar.api('PUT', `${path}/mars`, { customer })).status).toBe(404);
  });

  test("leads to an organization's licence without a look-up", async () => {
    const buyer = { ...(await organization()), account: 'br', quantity: 3 };
    const { id } = (await open(buyer, { 'Idempotency-Key': 'one' })).body.data;
    expect((await open(buyer, { 'Idempotency-Key': 'one' })).body.data.id).toBe(id);
    const { mode, metadata } = br.objects.get(id);
    await sender(sidecar, 'br')(completed(session({ id, mode, metadata, currency: 'brl' })));
    expect(await held({ id })).toMatchObject({
      organization_id: buyer.organization_id,
      billing_entity: 'middag_br',
      licenses: [{ limit: 3 }],
    });
    expect(br.objects.get(id).invoice_creation).toBeUndefined();
  });

  test.each(['session', 'invoice'])(
    'for ORD asks for an invoice, shown to its payer when the %s comes first',
    async (first) => {
      const { id: product_id } = await sidecar.addProduct({ class: 'ORD', title: 'Audit' });
      const buyer = await organization();
      const price = llc.add({ id: newId('price'), recurring: null }).id;
      const { id } = (await open({ ...buyer, product_id, variation_id: 0, price })).body.data;
      const { metadata, invoice_creation } = llc.objects.get(id);
      expect(invoice_creation).toEqual({ enabled: 'true' });

      const links = { hosted_invoice_url: 'https://invoice.example/i', invoice_pdf: 'https://invoice.example/pdf' };
      const invoice = { id: newId('in'), currency: 'usd', amount_paid: 4900, payment_intent: newId('pi'), ...links };
      const events = [completed(session({ id, metadata, invoice: invoice.id })), event('invoice.paid', invoice)];
      await send(...(first === 'session' ? events : events.toReversed()));

      const order = `stripe:${id}`;
      const seenBy = (email) => async (path) =>
        (await asUser(sidecar, { id: 900, email })('GET', `/v1/me/${path}`)).body;
      const [payer, stranger] = [seenBy(buyer.email), seenBy('stranger@example.com')];
      expect((await payer('entitlements')).data).toMatchObject([{ class: 'ORD', order }]);
      expect((await payer('orders')).data).toMatchObject([{ ref: order, status: 'paid', total: 4900 }]);
      const { data: details } = await payer(`orders/${order}`);
      expect([details.lines, details.customer_id]).toMatchObject([[{ title: 'Audit' }], undefined]);
      expect((await payer(`invoices?order=${order}`)).data).toMatchObject([
        { status: 'paid', url: links.hosted_invoice_url, pdf_url: links.invoice_pdf },
      ]);
      const fresh = `invoices/stripe:${invoice.id}/links`;
      expect((await payer(fresh)).data.pdf_url).toBe(links.invoice_pdf);
      llc.add({ ...invoice, invoice_pdf: 'https://invoice.example/fresh' });
      expect((await payer(fresh)).data.pdf_url).toBe('https://invoice.example/fresh');
      stripe.isDown = true;
      const unanswered = await payer(fresh);
      stripe.isDown = false;
      expect([unanswered.error.code, (await stranger(fresh)).error.code]).toEqual(['stripe_unavailable', 'not_found']);
      expect([
        await stranger('orders'),
        await stranger(`invoices?order=${order}`),
        await stranger(`orders/${order}`),
      ]).toMatchObject([{ data: [] }, { data: [] }, { error: { code: 'not_found' } }]);
    },
  );
});

describe('a session made in Stripe', () => {
  test('has its lines fetched, through an outage, and is delivered anew once an unknown price is mapped', async () => {
    const bought = session({ amount_total: 10001, total_details: { amount_tax: 1001 } });
    const line = (id) => ({ price: { id }, description: 'Course', quantity: 1, amount_total: 5000 });
    llc.add({ id: bought.id, lines: [line('price_solo'), line('price_new')] });
    await send(completed(bought));
    stripe.isDown = true;
    await lookUp();
    stripe.isDown = false;
    expect(await soldBy(bought.id)).toEqual([]);
    await sidecar.setClock('2026-12-21T10:15:00Z');
    await lookUp();
    expect((await get(`/v1/orders/stripe:${bought.id}`)).lines).toMatchObject([
      { product_id: product.id, total: 4500, tax: 501 },
      { product_id: 0, title: 'Course', total: 4500, tax: 500 },
    ]);
    expect(await sidecar.events('stripe.price_unmapped')).toMatchObject([{ price: 'price_new' }]);

    await map('price_new', 2);
    await sidecar.advance();
    await sidecar.succeed('DELETE', '/v1/stripe/accounts/llc/prices/price_new');
    await send(completed(bought));
    expect(await soldBy(bought.id)).toMatchObject([
      { status: 'active', licenses: [{ limit: 5 }] },
      { class: 'ORD', cancel_reason: 'line_removed' },
      { status: 'active', licenses: [{ limit: 1 }] },
    ]);
  });

  test('is kept as an unnamed sale without a key, and told to the admin with a bad one', async () => {
    const [unnamed, unread] = [session({ currency: 'isk', amount_total: 500000 }), session()];
    stripe.calls.length = 0;
    await sender(sidecar, 'nl')(completed(unnamed));
    await lookUp();
    expect(stripe.calls).toEqual([]);
    expect(await held(unnamed)).toMatchObject({ class: 'ORD', billing_entity: 'middag_nl' });
    expect((await get(`/v1/orders/stripe:${unnamed.id}`)).total).toBe(5000);
    expect(await sidecar.events('stripe.sale_unidentified')).toHaveLength(1);

    await sender(sidecar, 'old')(completed(unread));
    await lookUp();
    expect(await sidecar.events('stripe.lookup_failed')).toMatchObject([{ id: unread.id }]);
    expect(sidecar.logLines.join()).not.toContain('sk_test');
  });

  test("gives nothing while its payment is pending or failed, or when it is a store's", async () => {
    const pending = session({ payment_status: 'unpaid', payment_intent: newId('pi'), metadata: naming() });
    const stores = [
      { fct_ref_id: 'abc' },
      { checkout_type: 'adaptive_pricing_checkout', payment_type: 'single', site_url: 'https://store.example' },
    ].map((marks) => session({ metadata: { ...namingOne(), ...marks } }));
    await send(completed(pending), event('checkout.session.async_payment_failed', pending), ...stores.map(completed));
    for (const { id } of [pending, ...stores]) expect(await soldBy(id)).toEqual([]);
  });

  test('that names its product still gets the quantity and the extras that the buyer chose', async () => {
    const bought = session({ metadata: naming() });
    const line = (id, quantity) => ({ price: { id }, quantity, amount_total: 2450 });
    llc.add({ id: bought.id, lines: [line('price_team', 1), line(newId('price'), 3)] });
    await send(completed(bought));
    await lookUp();
    expect(await soldBy(bought.id)).toMatchObject([
      { variation_id: 1, licenses: [{ limit: 3 }] },
      { variation_id: 2, licenses: [{ limit: 5 }] },
    ]);
  });

  test.each(['session', 'invoice'])('that is also invoiced is sold once, when its %s comes first', async (first) => {
    const [id, metadata] = [newId('in'), namingOne()];
    const bought = session({ invoice: id, metadata });
    const lines = { data: [{ amount: 4900, type: 'invoiceitem' }] };
    const events = [completed(bought), event('invoice.paid', { id, currency: 'usd', lines, metadata })];
    await send(...(first === 'session' ? events : events.toReversed()));
    const sold = [...(await soldBy(bought.id)), ...(await soldBy(id))];
    expect(sold).toMatchObject([{ status: 'active', order: (await get(`/v1/invoices/stripe:${id}`)).order }]);
  });

  test('is refunded on request once, although Stripe reports the refund too', async () => {
    const paying = payment();
    const bought = session({ payment_intent: paying.intent, metadata: namingOne() });
    br.add({ id: paying.intent, amount: 4900 });
    await sender(sidecar, 'br')(completed(bought));
    await sidecar.succeed('POST', '/v1/refunds', { entitlement_code: (await held(bought)).code, amount: '10.00' });
    await deliverOutbox(sidecar, 'refunds');
    await sender(sidecar, 'br')(paying.refunded(1000));
    await sidecar.succeed('POST', '/v1/refunds', { entitlement_code: (await held(bought)).code });
    await deliverOutbox(sidecar, 'refunds');
    await sender(sidecar, 'br')(paying.refunded());
    expect(br.all('refund').map(({ amount }) => amount)).toEqual([1000, 3900]);
    expect((await held(bought)).cancel_reason).toBe('refund');
  });

  test('renews the entitlement that it names', async () => {
    const bought = session({ metadata: namingOne() });
    await send(completed(bought));
    await send(completed(session({ metadata: { entitlement_code: (await held(bought)).code } })));
    expect((await held(bought)).expires_at).toBe('2028-12-21T10:00:00.000Z');
  });
});

describe('the biller', () => {
  const biller = () => stripeBiller(new Accounts(sidecar.config));
  const refund = (orderRef, id, amount) =>
    biller().refund(sidecar.data.read(), { id, orderRef, amount, currency: 'USD' });

  test("refunds once, also when Stripe has forgotten the key, and passes on Stripe's refusal", async () => {
    const billed = subscription('current', { price: 'price_solo' });
    const first = billed.invoice(0);
    llc.add({ id: newId('inpay'), object: 'invoice_payment', ...first.paidBy });
    llc.add({ id: first.intent, amount: 4900 });
    await send(first.paid()[0]);
    await lookUp();

    const answer = await refund(billed.ref, '1', 1000n);
    llc.idempotent.clear();
    expect(await refund(billed.ref, '1', 1000n)).toEqual(answer);
    expect(llc.all('refund')).toMatchObject([{ id: answer.refundRef, amount: 1000, payment_intent: first.intent }]);
    expect(await refund(billed.ref, '2', 4000n)).toMatchObject({
      outcome: 'refused',
      reason: expect.stringContaining('greater'),
    });
    stripe.isDown = true;
    await expect(refund(billed.ref, '3', 100n)).rejects.toThrow('Try again');
    stripe.isDown = false;
  });

  test('ends a subscription at the end of its period, never after all, or at once', async () => {
    const { id, ref } = await subscribe();
    const remote = llc.add({ id, status: 'active', cancel_at_period_end: false });
    const end = async (when) =>
      (await biller().endSubscription(sidecar.data.read(), { id: newId('end'), ref, when })).outcome;
    expect([await end('period_end'), remote.cancel_at_period_end]).toEqual(['done', true]);
    expect([await end('never'), remote.cancel_at_period_end]).toEqual(['done', false]);
    expect([await end('now'), await end('now'), remote.status]).toEqual(['done', 'done', 'canceled']);
    expect(await end('never')).toBe('refused');
  });
});

describe.each(['old', 'current'])('a subscription in the %s shapes', (shape) => {
  test('is sold once, with its invoice, and follows a change of plan whose proration adds no time', async () => {
    const billed = await subscribe(shape);
    await send(billed.checkout());
    expect(await soldBy(billed.id)).toMatchObject([
      { subscription: billed.ref, renewal: 'automatic', expires_at: month(1), licenses: [{ limit: 1 }] },
    ]);
    expect(await get(`/v1/invoices?order=${billed.ref}&billing_entity=middag_global`)).toMatchObject([
      { status: 'paid', payment: billed.first.intent },
    ]);

    const lines = [
      { proration: true, amount: -1000 },
      { proration: true, price: 'price_team', amount: 5900 },
    ];
    await send(...billed.invoice(0, { billing_reason: 'subscription_update', lines }).paid('2026-12-21T10:10:00Z'));
    await send(billed.report('updated', { price: 'price_team', at: '2026-12-21T10:10:00Z' }));
    expect(await get(`/v1/entitlements?subscription=${billed.ref}`)).toMatchObject([
      { expires_at: month(1), licenses: [{ limit: 5 }] },
    ]);
  });

  test('is suspended when Stripe gives up on a bill, until that bill is voided', async () => {
    const billed = await subscribe(shape);
    const bill = billed
      .invoice(0, { billing_reason: 'subscription_update' })
      .failed(1, '2026-12-21T10:01:00Z', month(1));
    await send(bill, { ...bill, type: 'invoice.marked_uncollectible' });
    expect((await held(billed)).status).toBe('suspended');
    await send({ ...bill, type: 'invoice.voided' });
    expect((await held(billed)).status).toBe('active');
  });

  test('stays active when the card is declined for an upgrade that Stripe then holds back', async () => {
    const billed = await subscribe(shape);
    const upgrade = billed.invoice(0, { billing_reason: 'subscription_update', lines: [{ proration: true }] });
    await send(upgrade.failed(1, '2026-12-21T10:01:00Z'));
    expect(await held(billed)).toMatchObject({ status: 'active', failed_bills: [] });
  });

  test('is suspended by its first failure where the policy says so, until it is paid', async () => {
    const billed = await subscribe(shape);
    const { code } = await held(billed);
    await sidecar.succeed('PUT', `/v1/policies/entitlement/${code}`, {
      payment_recovery: { trigger: 'first_failure' },
    });
    const bill = billed.invoice(1);
    await send(bill.failed(1, '2026-12-21T10:01:00Z', month(1)));
    expect(await held(billed)).toMatchObject({ status: 'suspended', licenses: [{ status: 'expired' }] });
    await send(...bill.paid('2026-12-21T10:02:00Z'));
    expect(await held(billed)).toMatchObject({ status: 'active', expires_at: month(2) });
  });

  test("is cancelled at Stripe by an admin's cancellation, which Stripe's report leaves as it is", async () => {
    const billed = await subscribe(shape);
    const remote = llc.add({ id: billed.id, status: 'active' });
    await act(await held(billed), 'cancel');
    await deliverOutbox(sidecar, 'billers');
    await send(billed.report('deleted', { status: 'canceled', ended_at: unix(month(0)) + 60 }));
    expect([remote.status, (await held(billed)).cancel_reason]).toEqual(['canceled', 'admin']);
  });

  test.each([
    ['tiers', [{ quantity: 2 }, { quantity: 0 }, { quantity: 1 }]],
    ['periods', [{ quantity: 3, period: { start: unix(month(-1)), end: unix(month(0)) } }, { quantity: 3 }]],
  ])('whose price is invoiced in several %s gives one key', async (_name, lines) => {
    const billed = subscription(shape, { price: 'price_solo', metadata: newBuyer() });
    await send(...billed.invoice(0, { lines }).paid());
    expect(await soldBy(billed.id)).toMatchObject([{ expires_at: month(1), licenses: [{ limit: 3 }] }]);
  });

  test('gives each of two prices of one product its key and its renewals, also one that is added later', async () => {
    const billed = await subscribe(shape, { metadata: newBuyer() });
    const lines = [{}, { price: 'price_team' }];
    await send(...billed.invoice(1, { lines }).paid(), ...billed.invoice(2, { lines: lines.toReversed() }).paid());
    expect(await get(`/v1/entitlements?subscription=${billed.ref}`)).toMatchObject([
      { variation_id: 2, expires_at: month(3) },
      { variation_id: 1, expires_at: month(3) },
    ]);
  });

  test.each(['session', 'second invoice'])('renews what it names, when its %s comes first', async (first) => {
    const bought = session({ metadata: namingOne() });
    await send(completed(bought));
    const metadata = { entitlement_code: (await held(bought)).code };
    const billed = subscription(shape, { price: 'price_solo', metadata });
    const [opening, second] = [billed.invoice(0).paid(), billed.invoice(1).paid()];
    const begun = [billed.report('created', { status: 'incomplete' }), billed.checkout()];
    await send(...(first === 'session' ? [...begun, ...opening, ...second] : [...second, ...opening, ...begun]));
    expect([await held(bought), await soldBy(billed.id)]).toMatchObject([{ expires_at: month(14) }, []]);
  });

  test('has the rest of a long invoice fetched, and starts a new term when its billing date moves', async () => {
    const billed = await subscribe(shape);
    const [paid] = billed.invoice(0, { billing_reason: 'subscription_update' }).paid('2026-12-21T10:10:00Z');
    const { id, lines } = paid.data.object;
    const yearly = { ...lines.data[0], period: { start: paid.created, end: unix('2027-12-21T10:10:00Z') } };
    llc.add({ id, lines: [yearly] });
    Object.assign(lines, { data: [], has_more: true });
    await send(paid);
    await lookUp();
    expect((await held(billed)).expires_at).toBe('2027-12-21T10:10:00.000Z');
  });

  test('that is deleted at once, or whose invoice is refunded, is cancelled', async () => {
    const [deleted, refunded] = [await subscribe(shape), await subscribe(shape)];
    await send(
      deleted.report('deleted', { status: 'canceled', ended_at: unix(month(0)) + 60 }),
      refunded.first.refunded(),
    );
    expect([(await held(deleted)).cancel_reason, (await held(refunded)).cancel_reason]).toEqual([
      'subscription_deleted',
      'refund',
    ]);
    expect(await get(`/v1/invoices/stripe:${refunded.first.id}`)).toMatchObject({
      status: 'refunded',
      amount_refunded: 4900,
    });
  });

  test("takes its product from its price's metadata, whenever that comes", async () => {
    const billed = subscription(shape, { price: newId('price'), priceMetadata: naming(2) });
    await send(...billed.invoice(0).paid(), billed.report('created'));
    expect(await soldBy(billed.id)).toMatchObject([{ variation_id: 2 }]);
  });
});

describe('as time passes, a subscription', () => {
  test('waits for the store order that it names, and one older than Gatehouse is sold by its next payment', async () => {
    const order = paidOrder([{ product_id: product.id, variation_id: 1 }]);
    const ofStore = await subscribe('old', {
      price: 'price_unknown',
      metadata: { woocommerce_order_id: String(order.id) },
    });
    const older = subscription('old', { price: 'price_solo' });
    await send(
      ofStore.first.dispute('created', 'needs_response'),
      ...older.invoice(0, { billing_reason: 'subscription_cycle' }).paid(),
    );
    const ofFluentCart = subscription('old', { price: 'price_solo' });
    const lines = [{ metadata: { fct_ref_id: 'abc' } }];
    await send(...ofFluentCart.invoice(0, { subscription_details: undefined, lines }).paid());
    expect(await soldBy(ofFluentCart.id)).toEqual([]);
    await send(completed(session({ metadata: { gatehouse_order: 'woocommerce:1' } })));
    await sidecar.deliver(order);
    await sidecar.advance();
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ subscription: ofStore.ref, status: 'suspended' }]);
    expect([...(await soldBy(ofStore.id)), ...(await soldBy(older.id))]).toEqual([]);
    await sidecar.advance('2026-12-21T10:30:00Z');
    expect(await sidecar.events('stripe.order_awaited')).toMatchObject([{ order: 'woocommerce:1' }]);
    expect(await soldBy(older.id)).toMatchObject([{ status: 'active', expires_at: month(1) }]);
  });

  test("under Stripe's automations is not given up on while a retry is planned", async () => {
    const [retried, dropped, paid] = [await subscribe(), await subscribe(), await subscribe()];
    const bills = [retried, dropped, paid].map(({ invoice }) => invoice(1, { auto_advance: true }));
    const at = '2026-12-21T10:30:00Z';
    await send(...bills.map((bill) => bill.failed(1, at)));
    await send(bills[0].retryPlanned(1, at, month(1)), ...bills[2].paid(at));
    const statuses = () => Promise.all([retried, dropped, paid].map(async (billed) => (await held(billed)).status));
    expect(await statuses()).toEqual(['active', 'active', 'active']);
    await sidecar.advance('2026-12-21T11:30:00Z');
    expect(await statuses()).toEqual(['active', 'suspended', 'active']);
  });

  test('renews, is suspended when retries run out, recovers, expires, is won back, and ends with a lost dispute', async () => {
    const billed = await subscribe();
    const second = billed.invoice(1);
    await sidecar.advance(month(1));
    await send(billed.report('updated', { period: 1 }), second.failed(1, month(1), '2027-01-24T10:00:00Z'));
    await send(billed.report('updated', { period: 1, status: 'past_due', at: '2027-01-21T11:00:00Z' }));
    await sidecar.advance('2027-01-24T10:00:00Z');
    expect(await held(billed)).toMatchObject({ status: 'active', expires_at: month(1) });
    await send(second.failed(2, '2027-01-24T10:00:00Z'));
    expect((await held(billed)).status).toBe('suspended');
    await sidecar.advance('2027-01-25T10:00:00Z');
    await send(...second.paid('2027-01-25T10:00:00Z'));
    expect(await held(billed)).toMatchObject({ status: 'active', expires_at: month(2) });

    const ending = { period: 1, cancel_at_period_end: true };
    await send(billed.report('updated', { ...ending, at: '2027-01-25T10:00:00Z' }));
    await sidecar.advance('2027-02-21T10:00:05Z');
    await send(billed.report('deleted', { ...ending, status: 'canceled', ended_at: unix(month(2)), at: month(2) }));
    const { code, ...ended } = await held(billed);
    expect(ended).toMatchObject({ status: 'expired', cancel_reason: null, expires_at: month(2) });

    const again = subscription('old', { price: 'price_solo', metadata: { entitlement_code: code } });
    const third = again.invoice(2, { billing_reason: 'subscription_create' });
    await send(again.report('created', { period: 2 }), ...third.paid());
    expect(await get(`/v1/entitlements?subscription=${again.ref}`)).toMatchObject([
      { code, status: 'active', expires_at: month(3) },
    ]);

    await send(third.dispute('closed', 'lost', month(2)));
    expect((await held(billed)).cancel_reason).toBe('dispute_lost');
    expect((await sidecar.events('subscription.end_requested')).at(-1)).toEqual({
      subscription: again.ref,
      code,
      when: 'now',
    });
  });
});

test('a session whose lines cannot be fetched is sold by its metadata after ten minutes, and keeps that key', async () => {
  const bought = session({ metadata: naming() });
  llc.add({ id: bought.id, lines: [{ price: { id: 'price_solo' }, amount_total: 4900 }] });
  await send(completed(bought));
  await sidecar.advance(sidecar.data.read().now.getTime() + 600_000);
  const sold = await soldBy(bought.id);
  await lookUp();
  expect([sold.length, await soldBy(bought.id)]).toEqual([1, sold]);
});
