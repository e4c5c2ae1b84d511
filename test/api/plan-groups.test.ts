import { describe, expect, test } from 'vitest';
import { localMoney } from '../../shared/money.ts';
import { useMemberships } from '../support/memberships.ts';
import { linkCalls } from '../support/payment-links.ts';
import { asUser } from '../support/spine.ts';

const stories = useMemberships();
const { sidecar, begin, on, user, plan, give, feed, price, reason, told, settings, product, buy } = stories;
const { show, paid, act, changePlan, expectSettled } = stories;
const links = linkCalls(sidecar);

const addGroup = (plans, more) =>
  sidecar.succeed('POST', '/v1/plan-groups', { title: 'Plans', plans: plans.map(({ id }) => id), ...more });
const codeOf = async (answer) => (await answer).body.error?.code;
const holds = (member, plans) => Promise.all(plans.map(async (one) => (await reason(member, one)) === 'plan_grant'));

/** Basic at 10 and Pro at 30 a month. */
async function ladder({ terms, group, hasProducts } = {}) {
  const plans = [];
  for (const [title, amount] of Object.entries({ Basic: 1000, Pro: 3000 })) {
    const made = await plan({ title, level: amount, duration_type: 'subscription_mirror' });
    const product_id = hasProducts ? await product() : undefined;
    const id = await price(amount, { product_id, ...terms });
    await feed(made, hasProducts ? { product_id } : { price: id });
    plans.push({ ...made, price: id, product_id });
  }
  return Object.assign(plans, { group: await addGroup(plans, group) });
}

async function sell(one, amount, terms) {
  const id = await price(amount, terms);
  await feed(one, { price: id });
  return id;
}

async function join(member, priceId) {
  await links.comeBack(await links.buy(priceId, { email: member.email, user_id: member.id }));
  await on();
  return (await links.subscriptionsOf(member.email))[0];
}

async function ask(what, member, priceId, more) {
  const { checkout_url } = await sidecar.succeed('GET', `/v1/prices/${priceId}`);
  return sidecar.api('POST', `/v1/plugin/buy/${what}`, { token: checkout_url.split('=')[1], user: member, ...more });
}
const preview = async (member, priceId) => (await ask('preview', member, priceId)).body.data;

async function change(member, priceId) {
  const { cost } = await preview(member, priceId);
  expect((await ask('change', member, priceId, { preview: cost.id })).body.data.state).toBe('applied');
  await on();
  return cost;
}

const storedOffers = async ({ id }) =>
  JSON.parse((await sidecar.db.selectFrom('gh_group_plans').selectAll().where('plan_id', '=', id).execute())[0].offers);

describe('a group', () => {
  test('keeps its plans in order with their boxes, and a plan in one group', async () => {
    const [low, high, other] = [await plan(), await plan(), await plan()];
    const box = { plan_id: high.id, headline: 'All of it', benefits: ['A', 'B'], highlight: true, button_text: 'Go' };
    const group = await addGroup([], { plans: [low.id, box] });
    const bare = { plan_id: low.id, headline: '', benefits: [], highlight: false, button_text: '' };
    expect(group).toMatchObject({ upgrade_path: true, plans: [bare, box], page_id: null, page_url: null });

    const path = `/v1/plan-groups/${group.id}`;
    const faults = async (method, to, body) => (await sidecar.api(method, to, body)).body.error.fields;
    expect(await faults('POST', '/v1/plan-groups', { title: 'Other', plans: [other.id, low.id] })).toEqual({
      'plans.1.plan_id': [`is already in group ${group.id}`],
    });
    expect(await faults('PUT', path, { plans: [low.id, low.id] })).toEqual({ 'plans.1.plan_id': ['is given twice'] });
    expect(await faults('PUT', path, { plans: [999] })).toEqual({ 'plans.0.plan_id': ['is not a known plan'] });
    expect(await faults('PUT', path, { page_id: low.post })).toEqual({ page_id: ['is not a published page'] });
    expect(await sidecar.succeed('GET', '/v1/plan-groups')).toEqual([group]);

    expect(await sidecar.succeed('PUT', path, { upgrade_path: false })).toEqual({ ...group, upgrade_path: false });
    await sidecar.succeed('DELETE', `/v1/plans/${low.id}`);
    expect((await sidecar.succeed('DELETE', path)).plans).toEqual([box]);
    expect((await addGroup([high])).plans).toHaveLength(1);
  });

  test('stores what is on sale, and follows prices, policies, the language and the end of a term', async () => {
    await begin();
    const [basic, pro] = await ladder({ terms: { trial_days: 'policy' } });
    const terms = async () => (await storedOffers(basic)).prices.map((offer) => offer.terms);
    await sell(basic, 123_450, { interval: 'year', currency: 'EUR' });
    await sidecar.succeed('PUT', `/v1/prices/${pro.price}`, { active: false });
    await on();
    expect(await terms()).toMatchObject([{ amount: '$10.00', trial: { days: 14 } }, { amount: '€1,234.50' }]);
    expect(await storedOffers(pro)).toEqual({ prices: [], products: [] });

    await sidecar.db.insertInto('wp_options').values({ option_name: 'WPLANG', option_value: 'de_DE_formal' }).execute();
    await sidecar.succeed('PUT', '/v1/policies/class/ORD', { trial: { duration_days: 5 } });
    const membership_term = { mode: 'date', date: stories.instant('04-01T12:00') };
    await sidecar.succeed('PUT', `/v1/plans/${pro.id}`, { membership_term });
    await on('04-01T12:01');
    expect(await terms()).toMatchObject([{ trial: { days: 5 } }, { amount: '1.234,50\u00a0€' }]);
    expect(await storedOffers(pro)).toBeNull();
    expect([localMoney('ja')(500n, 'JPY'), localMoney('?')(1500n, 'KWD')]).toEqual(['￥500', 'KWD\u00a01.500']);
  });

  test('gives mails its page while no pricing_url is set', async () => {
    await begin();
    const [member, plans] = [await user(), await ladder()];
    const page_id = await stories.post('Plans', { post_type: 'page' });
    await sidecar.succeed('PUT', `/v1/plan-groups/${plans.group.id}`, { page_id });
    await give(member, plans[0], { expires_at: stories.instant('04-20') });
    await on();
    await on('04-21');
    expect(JSON.stringify((await stories.mails(member)).at(-1))).toContain(`https://store.example/?page_id=${page_id}`);
  });
});

describe('an upgrade path', () => {
  test.each(['stack', 'upgrade_only'])(
    'leaves one of its plans, up or down, in the mode %s',
    async (membership_mode) => {
      await begin();
      await settings({ membership_mode });
      const [member, [basic, pro], outside] = [await user(), await ladder(), await plan({ level: 1000 })];
      await give(member, basic);
      await give(member, pro);
      expect(await holds(member, [basic, pro])).toEqual([false, true]);
      await give(member, basic);
      await give(member, outside);
      expect(await holds(member, [basic, pro, outside])).toEqual([true, false, true]);
      expect((await told(member)).filter((name) => name.startsWith('plan_'))).toEqual([
        'plan_upgraded',
        'plan_replaced',
      ]);
    },
  );

  test('that is off lets plans and subscriptions stand side by side', async () => {
    await begin();
    const [member, plans] = [await user(), await ladder({ group: { upgrade_path: false } })];
    const { id } = await join(member, plans[0].price);
    const wish = { price: plans[1].price };
    expect((await asUser(sidecar, member)('POST', `/v1/me/subscriptions/${id}/preview`, wish)).status).toBe(422);
    await join(member, plans[1].price);
    expect(await holds(member, plans)).toEqual([true, true]);
  });

  test.each([false, true])(
    'changes one subscription up at once and down at renewal (products: %s)',
    async (hasProducts) => {
      await begin();
      const [member, plans] = [await user(), await ladder({ hasProducts })];
      const [basic, pro] = plans;
      const subscription = await join(member, basic.price);
      await on('04-16');
      expect((await links.offer(pro.price, { user: member })).body.data.is_change).toBe(true);
      expect(await change(member, pro.price)).toMatchObject({ due: '10.00 USD', effective_at: null });
      expect(await holds(member, plans)).toEqual([false, true]);

      expect(await change(member, basic.price)).toMatchObject({ due: null, effective_at: stories.instant('05-01') });
      expect((await preview(member, basic.price)).obstacle).toBe('is_scheduled');
      expect(await holds(member, plans)).toEqual([false, true]);
      await on('05-01');
      expect(await holds(member, plans)).toEqual([true, false]);
      await on('06-01');
      expect(await holds(member, plans)).toEqual([true, false]);
      expect(await paid(subscription)).toEqual([1000, 1000, 1000, 1000]);
      expect(await links.subscriptionsOf(member.email)).toMatchObject([{ cancel_at_period_end: false }]);
      await expectSettled();
    },
  );

  test.each([false, true])('changes a trial for nothing, and keeps its end (products: %s)', async (hasProducts) => {
    await begin();
    const [member, plans] = [await user(), await ladder({ hasProducts, terms: { trial_days: 10 } })];
    const subscription = await stories.subscribe(plans[0].price, { email: member.email });
    await on('04-05');
    expect(await change(member, plans[1].price)).toMatchObject({
      due: null,
      next_billing_at: stories.instant('04-11'),
    });
    expect(await holds(member, plans)).toEqual([false, true]);
    await on('04-11');
    expect([await holds(member, plans), (await paid(subscription)).at(-1)]).toEqual([[false, true], 3000]);
  });

  test('offers the portal its open plans, with a longer interval as a step up', async () => {
    await begin();
    const [member, [basic, pro]] = [await user(), await ladder()];
    const yearly = await sell(basic, 10_000, { interval: 'year' });
    const subscription = await join(member, basic.price);
    const options = async () =>
      (await sidecar.succeed('GET', `/v1/subscriptions/${subscription.id}/plan-options`)).map((one) => one.price);
    expect(await options()).toEqual([basic.price, yearly, pro.price]);
    await sidecar.succeed('PUT', `/v1/plans/${pro.id}`, { status: 'inactive' });
    expect(await options()).toEqual([basic.price, yearly]);
    expect(await preview(member, pro.price)).toMatchObject({ cost: null, obstacle: 'validation_error' });
    await on('04-16');
    expect(await changePlan(subscription, { price: yearly })).toMatchObject({ amountDue: 9500, isDowngrade: false });
    await on('06-01');
    expect(await holds(member, [basic])).toEqual([true]);
  });

  test("changes nothing on a declined card, an old preview or somebody else's", async () => {
    await begin();
    const [member, stranger, plans] = [await user(), await user(), await ladder()];
    const subscription = await join(member, plans[0].price);
    const confirm = (who, { cost }) => codeOf(ask('change', who, plans[1].price, { preview: cost.id }));
    const old = await preview(member, plans[1].price);
    expect(await confirm(stranger, old)).toBe('not_found');
    await on('04-02');
    expect(await confirm(member, old)).toBe('preview_expired');
    await stories.edit(subscription, { payment_method: 'insufficient_funds' });
    expect(await confirm(member, await preview(member, plans[1].price))).toBe('invoice_billing_failed');
    expect(await holds(member, plans)).toEqual([true, false]);
    await on('05-01');
    expect(await preview(member, plans[1].price)).toMatchObject({
      obstacle: 'invoice_open',
      pay_url: expect.any(String),
    });
  });

  test('begins no second subscription, from a second form or beside a cancelled one that is taken up again', async () => {
    await begin();
    const [member, [basic, pro]] = [await user(), await ladder()];
    const buyer = { email: member.email, user_id: member.id };
    const abandoned = await links.buy(pro.price, buyer);
    const first = await join(member, basic.price);
    expect((await links.comeBack(abandoned)).state).toBe('failed');
    for (const who of [buyer, { email: member.email.toUpperCase() }, { user_id: member.id }])
      for (const { price: id } of [basic, pro]) expect(await codeOf(links.tryToBuy(id, who))).toBe('already_member');

    await act(first, 'cancel');
    await join(member, pro.price);
    expect(await codeOf(sidecar.api('POST', `/v1/subscriptions/${first.id}/undo-cancel`))).toBe('already_member');
    await on('05-02');
    expect([await paid(first), await holds(member, [basic, pro])]).toEqual([[1000], [false, true]]);
  });

  test("lets no guest replace the plan of an address's owner", async () => {
    await begin();
    const [member, plans] = [await user(), await ladder()];
    const free = await sell(plans[0], 0, { interval: null });
    await give(member, plans[1]);
    expect(await codeOf(links.tryToBuy(free, { email: member.email }))).toBe('already_member');
    expect((await links.offer(free, { user: member })).body.data).toMatchObject({
      is_change: false,
      replaces: ['Pro'],
    });
    await join(member, free);
    expect(await holds(member, plans)).toEqual([true, false]);
  });

  test("stops a subscription when a shop's order gives another plan, or the same one is bought for life", async () => {
    await begin();
    const [one, other, plans] = [await user(), await user(), await ladder({ hasProducts: true })];
    const subscriptions = [await join(one, plans[0].price), await join(other, plans[0].price)];
    await on('04-10');
    await buy(one, plans[1].product_id);
    await join(other, await sell(plans[0], 50_000, { interval: null }));
    expect(await holds(one, plans)).toEqual([false, true]);
    await on('06-15');
    for (const subscription of subscriptions)
      expect([(await show(subscription)).status, await paid(subscription)]).toEqual(['cancelled', [1000]]);
    expect([await holds(one, plans), await holds(other, plans)]).toEqual([
      [false, true],
      [true, false],
    ]);
  });
});
