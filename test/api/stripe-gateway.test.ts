import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { connectStripe } from '../../sidecar/adapters/stripe/index.ts';
import { useSidecar } from '../support/sidecar.ts';
import { sender } from '../support/stripe-events.ts';
import { startStripe } from '../support/stripe-stand-in.ts';

// The turns of a payment that whole billing stories do not reach.
const stripe = await startStripe(['sk_test_llc']);
afterAll(stripe.stop);
afterEach(stripe.mend);
const llc = stripe.accounts.sk_test_llc;
const sidecar = useSidecar({
  settings: {
    GATEHOUSE_STRIPE_API_URL: stripe.url,
    STRIPE_LLC_SECRET_KEY: 'sk_test_llc',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
    STRIPE_NL_WEBHOOK_SECRET: 'whsec_nl',
    STRIPE_OLD_SECRET_KEY: 'sk_test_revoked',
  },
});

const [gateways, gateway, context] = [[], {}, {}];
beforeAll(() => {
  gateways.push(...connectStripe({ ...sidecar, provisioners: [] }).gateways);
  Object.assign(gateway, gateways[0]);
  Object.assign(context, sidecar.data.read());
});

const payment = (fields) => ({
  token: randomUUID(),
  amount: 4900n,
  currency: 'USD',
  description: 'Pro',
  buyer: { email: 'ana@example.com', name: 'Ana' },
  createdAt: context.now,
  notice: null,
  ...fields,
});
const chargeOf = async (card, fields) =>
  payment({ kind: 'charge', method: await gateway.findMethod(card.id), isHeld: false, ...fields });

async function prepared(card, fields) {
  const charge = await chargeOf(card, fields);
  return { ...charge, ...(await gateway.prepare(context, charge)) };
}

async function opened(fields) {
  const page = payment({ kind: 'page', returnUrl: 'https://store.example/back', savesCard: true, ...fields });
  return { ...page, ...(await gateway.openPage(context, page)) };
}

const send = (charge) => gateway.charge(context, charge);
const look = (started) => gateway.look(context, started, false);
const withdraw = (started) => gateway.look(context, started, true);
const taken = (card) => llc.takenFrom(card).map(({ amount }) => amount);
const tries = (card) => llc.all('charge').filter(({ payment_method }) => payment_method === card.id);

test('each account with a secret key is a gateway for its billing entity', () => {
  expect(gateways.map(({ name, billingEntity }) => `${name} ${billingEntity}`)).toEqual([
    'stripe_llc middag_global',
    'stripe_old middag_old',
  ]);
  expect(['USD', 'GBP', 'JPY', 'HUF', 'KWD'].map(gateway.leastCharge)).toEqual([50n, 30n, 50n, 17_500n, 10n]);
});

test('a saved card is found with what tells it apart, and one without a customer is not', async () => {
  const { id, customer } = llc.saveCard({ last4: '1881', exp_month: 3, exp_year: 2029 });
  expect(await gateway.findMethod(id)).toEqual({
    ref: id,
    customer,
    type: 'card',
    brand: 'visa',
    last4: '1881',
    expires: '2029-03',
    fingerprint: 'print1881',
  });
  for (const ref of [llc.newCard().id, 'pm_unknown', '', 'my card'])
    expect(await gateway.findMethod(ref)).toBe(undefined);
});

describe('a charge', () => {
  test('moves no money until it is sent, and then once however often it is', async () => {
    const card = llc.saveCard();
    const charge = await prepared(card);
    expect([await look(charge), taken(card)]).toEqual([{ outcome: 'unsent' }, []]);
    const outcomes = [...(await Promise.all([send(charge), send(charge)])), await send(charge), await withdraw(charge)];
    expect(llc.takenFrom(card)).toMatchObject([{ amount: 4900, metadata: { gatehouse_payment: charge.token } }]);
    expect(outcomes).toEqual(Array(4).fill({ outcome: 'paid', refs: [charge.handle, llc.takenFrom(card)[0].id] }));
  });

  test.each([
    ['JPY', 500n, 500],
    ['ISK', 500n, 50_000],
    ['KWD', 1234n, 1230],
  ])("in %s is counted in Stripe's units", async (currency, amount, units) => {
    const card = llc.saveCard();
    await send(await prepared(card, { currency, amount }));
    expect(taken(card)).toEqual([units]);
  });

  test.each([
    ['insufficient_funds', undefined, 'soft', 'The card has insufficient funds.'],
    ['do_not_honor', 'try_again_later', 'soft', 'The payment was declined.'],
    ['do_not_honor', 'do_not_try_again', 'hard', 'The payment was declined.'],
    ['stolen_card', undefined, 'hard', 'The payment was declined.'],
    ['authentication_required', undefined, 'authentication', 'The bank asks the cardholder to confirm the payment.'],
  ])('that is declined with %s and advice %s is %s, and stays declined', async (code, advice_code, kind, reason) => {
    const card = llc.saveCard({ declines: code, advice_code });
    const charge = await prepared(card);
    const decline = { outcome: 'declined', kind, code, reason };
    expect(await send(charge)).toEqual(decline);
    card.declines = undefined;
    expect([await send(charge), await look(charge)]).toEqual([decline, decline]);
    expect([llc.objects.get(charge.handle).status, tries(card).length]).toEqual(['canceled', 1]);
  });

  test('that is withdrawn while it is on its way cannot succeed when it arrives', async () => {
    const card = llc.saveCard();
    const charge = await prepared(card);
    const stalled = stripe.stall(/confirm$/, 'before');
    const late = send(charge);
    await stalled.reached;
    expect(await withdraw(charge)).toEqual({ outcome: 'closed' });
    stalled.resume();
    expect([await late, taken(card)]).toEqual([{ outcome: 'closed' }, []]);
  });

  test('that overtakes its withdrawal is paid', async () => {
    const charge = await prepared(llc.saveCard());
    const stalled = stripe.stall(/cancel$/, 'before');
    const late = withdraw(charge);
    await stalled.reached;
    await send(charge);
    stalled.resume();
    expect((await late).outcome).toBe('paid');
  });

  test('that is processing is pending until the bank answers', async () => {
    const charge = await prepared(llc.saveCard({ isSlow: true }));
    expect([await send(charge), await withdraw(charge)]).toEqual([{ outcome: 'pending' }, { outcome: 'pending' }]);
    llc.succeed(llc.objects.get(charge.handle));
    expect((await look(charge)).outcome).toBe('paid');
  });

  test.each([
    ['card', (card) => Object.assign(card, { customer: null })],
    ['customer', (card) => Object.assign(llc.objects.get(card.customer), { deleted: true })],
  ])('is a hard decline once its %s is removed, before or after it is prepared', async (_what, remove) => {
    const card = llc.saveCard();
    const charge = await prepared(card);
    remove(card);
    const decline = { outcome: 'declined', kind: 'hard', code: 'payment_method_removed' };
    expect([await send(charge), await gateway.prepare(context, charge)]).toMatchObject([decline, decline]);
  });

  test("blames no card for an outage, a revoked key or another mode's key, and quotes no key", async () => {
    const charge = await chargeOf(llc.saveCard());
    await expect(gateways[1].prepare(context, charge)).rejects.toThrow(
      new Error("Stripe does not accept the account's secret key."),
    );
    const method = { type: 'card', ref: 'pm_live', customer: 'cus_live' };
    await expect(gateway.prepare(context, { ...charge, method })).rejects.toThrow('No such object');
    stripe.isDown = true;
    await expect(gateway.prepare(context, charge)).rejects.toThrow('Try again');
  });

  test('that is held is captured once, or released', async () => {
    const card = llc.saveCard();
    const [kept, released] = [await prepared(card, { isHeld: true }), await prepared(card, { isHeld: true })];
    expect([await send(kept), await send(released), await look(kept)]).toEqual(Array(3).fill({ outcome: 'held' }));
    expect([await withdraw(released), taken(card)]).toEqual([{ outcome: 'closed' }, []]);
    const outcomes = [];
    for (const charge of [kept, kept, released]) outcomes.push((await gateway.capture(context, charge)).outcome);
    expect([outcomes, taken(card)]).toEqual([['paid', 'paid', 'closed'], [4900]]);
  });
});

describe('a page', () => {
  test("never opens as an earlier buyer's customer, whatever address is typed", async () => {
    const first = llc.pay((await opened()).url);
    const { url } = await opened();
    expect(llc.pageAt(url).customer).toBeUndefined();
    expect(llc.pay(url).customer).not.toBe(first.customer);
    expect(stripe.calls).not.toContain('GET /v1/customers');
  });

  test('that is withdrawn is closed, unless the buyer is quicker', async () => {
    const [left, paid] = [await opened(), await opened()];
    expect([await withdraw(left), llc.pageAt(left.url).status]).toEqual([{ outcome: 'closed' }, 'expired']);
    const stalled = stripe.stall(/expire$/, 'before');
    const late = withdraw(paid);
    await stalled.reached;
    llc.pay(paid.url);
    stalled.resume();
    expect((await late).outcome).toBe('paid');
  });

  test('with a delayed payment is pending, and declined when that fails', async () => {
    const page = await opened({ savesCard: false });
    llc.pay(page.url, { isSlow: true });
    expect(await withdraw(page)).toEqual({ outcome: 'pending' });
    llc.fail(llc.objects.get(llc.pageAt(page.url).payment_intent), { code: 'insufficient_funds' });
    expect(await look(page)).toMatchObject({ outcome: 'declined', code: 'insufficient_funds' });
  });

  test('is refused in words while Stripe is down', async () => {
    stripe.isDown = true;
    await expect(opened()).rejects.toMatchObject({ status: 503, code: 'stripe_unavailable' });
  });
});

test("the events of another installation's payment make no sale", async () => {
  llc.takeEvents();
  llc.pay((await opened()).url);
  await sender(sidecar)(...llc.takeEvents());
  await sidecar.advance('2027-01-01T00:00:00Z');
  for (const list of ['orders', 'entitlements']) expect(await sidecar.succeed('GET', `/v1/${list}`)).toEqual([]);
});
