import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { newEmail } from '../support/billing.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';
import { useStripeBilling } from '../support/stripe-billing.ts';
import { walletClient } from '../support/wallets.ts';

const billing = await useStripeBilling();
const { sidecar, stripe, llc, begin, on, hear, instant } = billing;
const wallets = walletClient(sidecar);
beforeAll(wallets.addAssets);
afterEach(() => billing.expectSettled());

const VARIATIONS = { solo: 1, team: 2, agency: 3, yearly: 4 };
let users = 0;

/** A subscription that Stripe bills, on 16 April, when half of its first period is left. */
async function subscribed(entitlementClass, { plan = 'solo', policy, credits } = {}) {
  await begin();
  const variations = Object.entries(VARIATIONS).map(([title, id]) => ({ id, title }));
  const { id: product_id } = await sidecar.addProduct({ class: entitlementClass, variations });
  if (entitlementClass === 'PLG') await sidecar.enableLicensing(product_id);
  if (policy) await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { tier_change: policy });
  if (credits) await sidecar.succeed('PUT', `/v1/products/${product_id}/credits`, { variations: credits });
  const prices = { solo: [1000], team: [2000], agency: [4000], yearly: [20_000, 'year'] };
  for (const [name, [amount, interval]] of Object.entries(prices))
    prices[name] = llc.addPrice(amount, interval, { metadata: { product_id, variation_id: VARIATIONS[name] } });
  const refOf = (name) => (name in prices ? `stripe:${prices[name].id}` : name);
  await sidecar.succeed('POST', '/v1/price-groups', { name: 'Tiers', prices: ['solo', 'team'].map(refOf) });

  const email = newEmail();
  llc.takeEvents();
  const billed = llc.subscribe(prices[plan], { email });
  await hear();
  await sidecar.setClock(instant('04-16'));

  function side(call, base) {
    const send = async (rest, body) => {
      const { status, body: answer } = await call('POST', `${base}/${billed.ref}${rest}`, body);
      return answer.error ? { status, ...answer.error } : answer;
    };
    const preview = (to, more) => send('/preview', { price: refOf(to), ...more });
    const apply = ({ id }) => send('', { previewId: id });
    const options = async () => (await call('GET', `${base}/${billed.ref}/plan-options`)).body.data;
    return { send, preview, apply, options, change: async (...wish) => apply(await preview(...wish)) };
  }

  const asCustomer = asUser(sidecar, { id: ++users, email });
  const entitlements = () => sidecar.succeed('GET', `/v1/entitlements?order=${billed.ref}`);
  return {
    ...billed,
    ...side(sidecar.api, '/v1/subscriptions'),
    customer: side(asCustomer, '/v1/me/subscriptions'),
    stranger: side(asUser(sidecar, { id: ++users, email: newEmail() }), '/v1/me/subscriptions'),
    prices,
    entitlements,
    cancel: async () => asCustomer('POST', `/v1/me/entitlements/${(await entitlements())[0].code}/cancel`),
    changes: async () => (await sidecar.succeed('GET', `/v1/subscriptions/${billed.ref}/changes`)).map(stateOf),
    /** What it was charged after its first payment. */
    later: () => billing.taken(billed.card).slice(1),
    renew: () => llc.renew(billed.subscription),
    /** What its entitlements are once Stripe has reported. */
    async tier() {
      await hear();
      const names = Object.keys(VARIATIONS);
      return (await entitlements())
        .map(({ variation_id, expires_at }) => `${names[variation_id - 1]} until ${expires_at.slice(5, 10)}`)
        .join();
    },
  };
}

const stateOf = ({ state }) => state;
const APPLIED = { change: { state: 'applied' } };
const STALE = { status: 409, code: 'preview_invalid' };
const NOW = { timing: 'immediate' };

describe('a change made now', () => {
  test.each([
    ['PLG', 'create_prorations', 0, 500, [2500]],
    ['ENV', 'create_prorations', 0, 500, [2500]],
    ['SVC', 'always_invoice', 500, 0, [500, 2000]],
    ['EDU', 'none', 0, 0, [2000]],
  ])('in class %s uses %s, and is applied once', async (kind, strategy, amountDue, amountCarried, sums) => {
    const billed = await subscribed(kind);
    const shown = await billed.preview('team');
    expect(shown).toMatchObject({ strategy, amountDue, amountCarried, effective: 'now' });
    expect([shown.subscription.current_period_end, billed.item.price]).toEqual([instant('05-01'), billed.prices.solo]);
    const answers = await Promise.all([billed.apply(shown), billed.apply(shown)]);
    expect(answers.map(({ change, code }) => code ?? change.state).sort()).toEqual(['applied', 'preview_used']);
    expect(await billed.tier()).toBe('team until 05-01');
    await on('05-01');
    billed.renew();
    expect([await billed.tier(), billed.later()]).toEqual(['team until 06-01', sums]);
  });

  test('costs what was shown 14 minutes before, which a dear plan brings out', async () => {
    const billed = await subscribed('SVC');
    const shown = await billed.preview('agency', { quantity: 100 });
    await sidecar.setClock(instant('04-16T12:14'));
    await billed.apply(shown);
    expect([shown.amountDue, billed.later()]).toEqual([199_500, [199_500]]);
  });

  test.each(['PLG', 'SVC'])('to a cheaper plan in class %s is taken off the next invoice', async (kind) => {
    const billed = await subscribed(kind, { plan: 'team', policy: NOW });
    expect((await billed.change('solo')).change).toMatchObject({ amountDue: 0, amountCredit: 500 });
    billed.renew();
    expect(billed.later()).toEqual([500]);
  });

  test('to another interval starts a period and is charged at once', async () => {
    const billed = await subscribed('PLG');
    const { change, current_period_end } = await billed.change('yearly');
    expect([change.amountDue, billed.later(), await billed.tier()]).toEqual([19_500, [19_500], 'yearly until 04-16']);
    expect((await billed.entitlements())[0].expires_at).toBe(current_period_end);
  });

  test('after an earlier one shows only its own proration, and keeps the quantity', async () => {
    const billed = await subscribed('PLG');
    await billed.change(undefined, { quantity: 3 });
    await sidecar.setClock(instant('04-21'));
    expect((await billed.change('team')).change).toMatchObject({ amountCarried: 1000, quantity: 3 });
    billed.renew();
    expect(billed.later()).toEqual([1000 + 1000 + 6000]);
  });

  test('that is declined, needs 3-D Secure or is refused by Stripe answers 400, and holds up no other', async () => {
    const billed = await subscribed('SVC');
    const before = structuredClone(billed.subscription);
    for (const [declines, active, reason] of [
      ['insufficient_funds', true, 'The card has insufficient funds.'],
      ['authentication_required', true, 'The bank asks the cardholder to confirm the payment.'],
      [undefined, false, 'The price is inactive.'],
    ]) {
      const shown = await billed.preview('team');
      [billed.card.declines, billed.prices.team.active] = [declines, active];
      const message = expect.stringContaining(reason);
      expect(await billed.apply(shown)).toEqual({ status: 400, code: 'invoice_billing_failed', message });
    }
    expect([billed.subscription, billed.later(), await billed.tier()]).toEqual([before, [], 'solo until 05-01']);
    expect(await billed.change('agency')).toMatchObject(APPLIED);
  });

  test('is stale after any change that it rests on', async () => {
    const billed = await subscribed('SVC');
    const { item, subscription, card } = billed;
    for (const meanwhile of [
      () => Object.assign(item, { quantity: 2 }),
      () => Object.assign(subscription, { status: 'past_due' }),
      () => Object.assign(subscription, { cancel_at_period_end: true }),
      () => subscription.discounts.push('di_1'),
      () => Object.assign(llc.objects.get(card.customer), { balance: 300 }),
      () => billed.change('agency', { strategy: 'at_period_end' }),
    ]) {
      const shown = await billed.preview('team');
      await meanwhile();
      expect(await billed.apply(shown), String(meanwhile)).toMatchObject(STALE);
      Object.assign(subscription, { status: 'active', cancel_at_period_end: false });
    }
    expect([item.price, billed.later()]).toEqual([billed.prices.solo, []]);
    const shown = await billed.preview('team');
    billed.renew();
    expect(await billed.apply(shown)).toMatchObject(STALE);
  });

  test('takes unspent credits as the policy says, once, when Stripe reports it', async () => {
    const credits = ['40', '100'].map((amount, index) => ({ variation_id: index + 1, amount }));
    const policy = { ...NOW, credits_on_change: 'proportional' };
    const billed = await subscribed('ORD', { plan: 'team', policy, credits });
    const [{ wallet_id }] = (await billed.entitlements())[0].credits;
    const left = async () => (await wallets.balance(wallet_id, 'CREDITS'))[0];
    await wallets.debit(wallet_id, '40', { asset: 'CREDITS' });
    await billed.change('solo');
    expect(await left()).toBe('60.00');
    const events = llc.takeEvents();
    await hear([...events, ...events]);
    expect(await left()).toBe('24.00');
  });
});

describe('a change whose request is cut short', () => {
  async function finish() {
    stripe.forgetsKeys = true;
    await on('04-16T12:02');
    await deliverOutbox(sidecar, 'plan_changes');
  }

  test.each([
    ['before it reaches Stripe', () => Object.assign(stripe, { isDown: true }), 'auto', [500, 2000]],
    ['after Stripe has made it', () => stripe.loseReplies(/POST .*subscriptions/), 'auto', [500, 2000]],
    ['half-way through its schedule', () => stripe.loseRequests(/POST .*schedules\/sub/), 'at_period_end', [2000]],
  ])('%s is finished by the outbox, once', async (_name, fail, strategy, sums) => {
    const billed = await subscribed('SVC');
    const shown = await billed.preview('team', { strategy });
    fail();
    expect(await billed.apply(shown)).toMatchObject({ status: 409, code: 'change_pending' });
    expect(sidecar.logLines.splice(0).join()).toContain('plan change left for later');
    stripe.mend();
    expect(await billed.change('agency')).toMatchObject(STALE);
    await finish();
    billed.renew();
    expect([await billed.changes(), billed.later()]).toEqual([['applied'], sums]);
  });

  test('counts as made when its slow call lands while the outbox is at it', async () => {
    const billed = await subscribed('SVC');
    const shown = await billed.preview('team');
    const slow = stripe.stall(/POST .*subscriptions/, 'before', 'after');
    const answer = billed.apply(shown);
    await slow.reached;
    const second = stripe.stall(/create_preview$/, 'before');
    const finished = finish();
    await second.reached;
    slow.resume();
    await expect.poll(billed.later).toEqual([500]);
    second.resume();
    await finished;
    slow.resume();
    expect([await answer, billed.later()]).toMatchObject([APPLIED, [500]]);
  });
});

describe("a change at the period's end", () => {
  test('is what a downgrade gets. It replaces one planned before, and leaves no schedule behind', async () => {
    const billed = await subscribed('SVC', { plan: 'agency' });
    const { change } = await billed.change('team');
    expect(change).toMatchObject({ effective: 'period_end', strategy: 'none', amountDue: 0, amountCredit: 0 });
    await billed.change('solo');
    expect(await billed.tier()).toBe('agency until 05-01');
    await on('05-01');
    billed.renew();
    expect(await billed.tier()).toBe('solo until 06-01');
    billed.renew();
    expect([billed.later(), billed.subscription.schedule]).toEqual([[1000, 1000], null]);
  });

  test('outlasts a change that is declined, and gives way to one that is paid', async () => {
    const billed = await subscribed('SVC', { plan: 'team' });
    await billed.change('solo');
    billed.card.declines = 'insufficient_funds';
    await billed.change('agency');
    expect(billed.subscription.schedule).not.toBeNull();
    billed.card.declines = undefined;
    await billed.change('agency');
    billed.renew();
    expect(billed.later()).toEqual([1000, 4000]);
  });

  test('is what an upgrade gets under next_cycle, and does not keep the customer from cancelling', async () => {
    const billed = await subscribed('SVC', { policy: { timing: 'next_cycle' } });
    expect([(await billed.change('team')).change.effective, billed.later()]).toEqual(['period_end', []]);
    await billed.cancel();
    await on();
    expect(billed.subscription).toMatchObject({ cancel_at_period_end: true, schedule: null });
  });
});

describe('a customer', () => {
  test('changes only their own, within its group, and not again during the cooldown', async () => {
    const { customer, stranger, preview, later } = await subscribed('SVC', { policy: { cooldown_days: 5 } });
    expect((await stranger.preview('team')).status).toBe(404);
    expect(await customer.options()).toMatchObject([
      { amount: 1000, is_current: true },
      { amount: 2000, is_current: false },
    ]);
    expect(await customer.preview('agency')).toMatchObject({ status: 422, fields: { price: expect.anything() } });
    expect((await customer.apply(await preview('agency'))).status).toBe(404);
    expect([await customer.change('team'), later()]).toMatchObject([APPLIED, [500]]);
    await sidecar.setClock(instant('04-21T11:59'));
    expect((await customer.preview('solo')).code).toBe('change_cooldown');
    await sidecar.setClock(instant('04-21'));
    expect(await customer.change('solo')).toMatchObject(APPLIED);
  });

  test("waits for the seller's approval of a downgrade, which is priced on that day", async () => {
    const billed = await subscribed('SVC', { plan: 'team', policy: { ...NOW, downgrade_approval: 'admin' } });
    const { change } = await billed.customer.change('solo');
    expect(change).toMatchObject({ state: 'awaiting_approval', awaitsApprovalOf: ['admin'], amountCredit: 500 });
    const approval = `/changes/${change.id}/approve`;
    expect([(await billed.customer.send(approval)).status, await billed.tier()]).toEqual([409, 'team until 05-01']);
    await sidecar.setClock(instant('04-25'));
    expect((await billed.send(approval)).change).toMatchObject({ state: 'applied', amountCredit: 200 });
    expect(await billed.tier()).toBe('solo until 05-01');
  });
});

test('what cannot be changed is refused with its cause', async () => {
  const billed = await subscribed('PLG');
  const { subscription, card } = billed;
  const causeOf = async (...wish) => (await billed.preview(...wish)).message;
  const priced = (...terms) => `stripe:${llc.addPrice(...terms).id}`;
  for (const [price, cause] of [
    ['stripe:price_none', "must be a price of the subscription's Stripe account"],
    ['12', "must be a price of the subscription's Stripe account"],
    [priced(900, null), 'must be recurring'],
    [priced(900, 'month', { currency: 'brl' }), 'must be in USD'],
    [priced(900, 'month', { active: false }), 'is archived'],
    [priced(null), 'tiered or metered'],
  ])
    expect(await billed.preview(price)).toMatchObject({
      status: 422,
      fields: { price: [expect.stringContaining(cause)] },
    });
  expect(await causeOf('team', { strategy: 'keep_date' })).toContain('must be auto or at_period_end');
  expect(await causeOf('team', { coupon: 'HALF' })).toContain('does not bill this subscription');

  const phases = [{ start_date: 1 }, { start_date: 2, metadata: {} }];
  const schedule = { end_behavior: 'release', current_phase: phases[0], phases };
  subscription.schedule = llc.create('subscription_schedule', 'sub_sched', schedule).id;
  expect(await causeOf('team')).toContain('follows a schedule that was made in Stripe');
  subscription.items.data.push({ price: billed.prices.team });
  expect(await causeOf('team')).toContain('has several prices');
  llc.dispute(llc.takenFrom(card)[0]);
  await hear();
  expect(await causeOf('team')).toContain('What it pays for is suspended');
});
