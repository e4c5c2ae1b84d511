import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { connectStripe } from '../../sidecar/adapters/stripe/index.ts';
import { useSidecar } from '../support/sidecar.ts';
import { sender } from '../support/stripe-events.ts';
import { startStripe } from '../support/stripe-stand-in.ts';

// April has 30 days, so half of the period is left on the 16th.
const [START, HALF, END] = ['04-01', '04-16', '05-01'].map((day) => new Date(`2027-${day}T00:00:00Z`));

const stripe = await startStripe(['sk_test_llc']);
afterAll(stripe.stop);
afterEach(() => Object.assign(stripe, { forgetsKeys: false }));
const llc = stripe.accounts.sk_test_llc;
const sidecar = useSidecar({
  now: HALF.toISOString(),
  settings: {
    GATEHOUSE_STRIPE_API_URL: stripe.url,
    STRIPE_LLC_SECRET_KEY: 'sk_test_llc',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
  },
});
const [solo, team, agency] = [1000, 2000, 4000].map((amount) => llc.addPrice(amount));
const yearly = llc.addPrice(20_000, 'year');
const travel = (instant) => Object.assign(stripe, { now: () => instant });

const connected = {};
beforeAll(() => {
  Object.assign(connected, connectStripe({ ...sidecar, provisioners: [] }));
});

/** A subscription halfway through its first period. */
async function subscribed(price = solo) {
  llc.takeEvents();
  travel(START);
  const billed = llc.subscribe(price);
  await sender(sidecar)(llc.takeEvents()[0]);
  travel(HALF);
  const { ref, card, subscription } = billed;
  const changer = connected.planChangers.stripe;
  const context = () => ({ ...sidecar.data.read(), now: stripe.now() });
  const read = (wish) => changer.read(context(), ref, wish);

  async function quote(to, entitlementClass, { when = 'now', quantity } = {}) {
    const change = await read({ price: to && `stripe:${to.id}`, quantity });
    const { terms, ...shown } = await changer.quote(context(), ref, { ...change, when, class: entitlementClass });
    const id = randomUUID();
    return { ...shown, apply: () => changer.apply(context(), ref, { id, terms }) };
  }
  const later = () => llc.takenFrom(card).flatMap(({ amount }, index) => (index > 0 ? amount : []));
  return { ...billed, read, quote, later, renew: () => llc.renew(subscription) };
}

const DONE = { outcome: 'done' };
const STALE = { outcome: 'stale' };

describe('a change made now', () => {
  test.each([
    ['PLG', 'create_prorations', 0n, 500n, [2500]],
    ['ENV', 'create_prorations', 0n, 500n, [2500]],
    ['SVC', 'always_invoice', 500n, 0n, [500, 2000]],
    ['EDU', 'none', 0n, 0n, [2000]],
    ['ORD', 'none', 0n, 0n, [2000]],
  ])(
    'in class %s uses %s, and costs what was shown minutes before',
    async (kind, behaviour, amountDue, carried, sums) => {
      const billed = await subscribed();
      const quote = await billed.quote(team, kind);
      expect(quote).toMatchObject({ behaviour, amountDue, carried, periodEnd: END });
      expect(billed.item.price).toBe(solo);
      travel(new Date(HALF.getTime() + 14 * 60_000));
      expect(await quote.apply()).toEqual(DONE);
      billed.renew();
      expect(billed.later()).toEqual(sums);
    },
  );

  test('keeps its proration date, which shows on a dear plan', async () => {
    const billed = await subscribed();
    const quote = await billed.quote(agency, 'SVC', { quantity: 100 });
    travel(new Date(HALF.getTime() + 14 * 60_000));
    await quote.apply();
    expect([quote.amountDue, billed.later()]).toEqual([199_500n, [199_500]]);
  });

  test.each(['PLG', 'SVC'])('to a cheaper plan in class %s is taken off the next invoice', async (kind) => {
    const billed = await subscribed(team);
    const quote = await billed.quote(solo, kind);
    expect(quote).toMatchObject({ amountDue: 0n, carried: -500n });
    await quote.apply();
    billed.renew();
    expect(billed.later()).toEqual([500]);
  });

  test('to another interval starts a period and is charged at once', async () => {
    const billed = await subscribed();
    const quote = await billed.quote(yearly, 'PLG');
    expect(quote).toMatchObject({ amountDue: 19_500n, carried: 0n, periodEnd: new Date('2028-04-16T00:00:00Z') });
    expect([await quote.apply(), billed.later()]).toEqual([DONE, [19_500]]);
  });

  test('after an earlier one shows only its own proration, and keeps the quantity', async () => {
    const billed = await subscribed();
    await (await billed.quote(undefined, 'PLG', { quantity: 3 })).apply();
    travel(new Date('2027-04-21T00:00:00Z'));
    const quote = await billed.quote(team, 'PLG');
    expect(quote.carried).toBe(1000n);
    await quote.apply();
    billed.renew();
    expect(billed.later()).toEqual([1000 + 1000 + 6000]);
  });

  test.each([
    ['insufficient_funds', 'The card has insufficient funds.'],
    ['authentication_required', 'The bank asks the cardholder to confirm the payment.'],
  ])('that is declined with %s changes nothing', async (declines, reason) => {
    const billed = await subscribed();
    const before = structuredClone(billed.subscription);
    billed.card.declines = declines;
    expect(await (await billed.quote(team, 'SVC')).apply()).toEqual({ outcome: 'declined', reason });
    expect([billed.subscription, billed.later()]).toEqual([before, []]);
  });

  test('is made once, though its reply is lost, its key forgotten and another change made since', async () => {
    const billed = await subscribed();
    const quote = await billed.quote(team, 'SVC');
    const mend = stripe.loseReplies(/POST .*subscriptions/);
    await expect(quote.apply()).rejects.toMatchObject({ code: 'stripe_unavailable' });
    mend();
    stripe.forgetsKeys = true;
    expect(await quote.apply()).toEqual(DONE);
    await (await billed.quote(solo, 'EDU')).apply();
    expect([await quote.apply(), billed.item.price, billed.later()]).toEqual([DONE, solo, [500]]);
  });

  test.each([
    ['its quantity is changed at Stripe', ({ item }) => Object.assign(item, { quantity: 2 })],
    ['it renews', ({ renew }) => renew()],
    ['it falls behind', ({ subscription }) => Object.assign(subscription, { status: 'past_due' })],
    ['it is set to end', ({ subscription }) => Object.assign(subscription, { cancel_at_period_end: true })],
    ['it gets a coupon', ({ subscription }) => subscription.discounts.push('di_1')],
    ['its customer gets a debt', ({ card }) => Object.assign(llc.objects.get(card.customer), { balance: 300 })],
    ['another change is planned', async ({ quote }) => (await quote(agency, 'SVC', { when: 'period_end' })).apply()],
  ])('is stale once %s', async (_name, meanwhile) => {
    const billed = await subscribed();
    const quote = await billed.quote(team, 'SVC');
    await meanwhile(billed);
    const before = billed.later();
    expect([await quote.apply(), billed.item.price, billed.later()]).toEqual([STALE, solo, before]);
  });
});

describe("a change at the period's end", () => {
  const plan = (billed, price) => billed.quote(price, 'SVC', { when: 'period_end' });

  test('costs nothing now, replaces one planned before, and leaves no schedule behind', async () => {
    const billed = await subscribed(agency);
    const first = await plan(billed, team);
    expect(first).toMatchObject({ behaviour: 'none', amountDue: 0n, carried: 0n, periodEnd: END });
    await first.apply();
    await (await plan(billed, solo)).apply();
    expect([await first.apply(), billed.item.price]).toEqual([DONE, agency]);
    billed.renew();
    billed.renew();
    expect([await first.apply(), billed.later(), billed.subscription.schedule]).toEqual([DONE, [1000, 1000], null]);
  });

  test('that was cut short after its schedule was made is finished by a repeat', async () => {
    const billed = await subscribed(team);
    const quote = await plan(billed, solo);
    const mend = stripe.loseRequests(/POST .*subscription_schedules\/sub/);
    await expect(quote.apply()).rejects.toMatchObject({ code: 'stripe_unavailable' });
    mend();
    stripe.forgetsKeys = true;
    expect(await quote.apply()).toEqual(DONE);
    billed.renew();
    expect(billed.later()).toEqual([1000]);
  });

  test('outlasts a change that is declined, and gives way to one that is paid', async () => {
    const billed = await subscribed(team);
    await (await plan(billed, solo)).apply();
    billed.card.declines = 'insufficient_funds';
    await (await billed.quote(agency, 'SVC')).apply();
    expect(billed.subscription.schedule).not.toBeNull();
    billed.card.declines = undefined;
    await (await billed.quote(agency, 'SVC')).apply();
    billed.renew();
    expect(billed.later()).toEqual([1000, 4000]);
  });

  test('does not keep the customer from cancelling', async () => {
    const billed = await subscribed(team);
    await (await plan(billed, solo)).apply();
    const request = { id: '1', ref: billed.ref, when: 'period_end' };
    expect(await connected.billers.stripe.endSubscription(sidecar.data.read(), request)).toEqual(DONE);
    expect(billed.subscription).toMatchObject({ cancel_at_period_end: true, schedule: null });
  });
});

test('a price that cannot be changed to is refused with its cause', async () => {
  const billed = await subscribed();
  const priced = (...terms) => `stripe:${llc.addPrice(...terms).id}`;
  for (const [price, cause] of [
    ['stripe:price_none', "must be a price of the subscription's Stripe account"],
    ['12', "must be a price of the subscription's Stripe account"],
    [priced(900, null), 'must be recurring'],
    [priced(900, 'month', { currency: 'brl' }), 'must be in USD'],
    [priced(900, 'month', { active: false }), 'is archived'],
    [priced(null), 'tiered or metered'],
  ])
    await expect(billed.read({ price })).rejects.toThrow(cause);
});

test("a subscription with several prices, or under the seller's own schedule, is left alone", async () => {
  const [several, scheduled] = [await subscribed(), await subscribed()];
  several.subscription.items.data.push({ price: team });
  await expect(several.read({})).rejects.toThrow('has several prices');
  const phases = [{ start_date: 1 }, { start_date: 2, metadata: {} }];
  const schedule = { end_behavior: 'release', current_phase: phases[0], phases };
  scheduled.subscription.schedule = llc.create('subscription_schedule', 'sub_sched', schedule).id;
  await expect(scheduled.read({})).rejects.toThrow('follows a schedule that was made in Stripe');
});
