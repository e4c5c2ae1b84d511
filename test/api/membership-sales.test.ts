import { beforeEach, describe, expect, it } from 'vitest';
import { addRules, flatFee } from '../support/fees.ts';
import { useMemberships } from '../support/memberships.ts';
import { linkedLine } from '../support/orders.ts';

const stories = useMemberships();
const { sidecar, begin, on, instant, plan, user, give, actOn, grantOf, reason, told, subjects, mails } = stories;
const { product, feed, buy, report, settings, expectLastSecond, onSale, endOf } = stories;
beforeEach(() => begin('03-05'));

const refund = (order) => report(order, { status: 'refunded' });
const entitlementOf = async (order) => (await sidecar.entitlementsOf(order))[0];
const FREE = { total: '0.00', total_tax: '0.00' };

describe("a store's order", () => {
  it('gives the plan once, with one mail, and a refund takes it at once', async () => {
    const { pro, product_id, member } = await onSale({ grace_period_days: 14 });
    const order = await report(await buy(member, product_id));
    const { id } = await grantOf(member, pro);
    expect(await entitlementOf(order)).toMatchObject({
      provisioning: 'done',
      memberships: [{ grant_id: id, status: 'active' }],
    });
    expect(await subjects(member)).toEqual(['Welcome to Pro']);
    await on('03-06');
    await refund(order);
    expect(await reason(member, pro)).toBe('no_grant');
    expect(await told(member)).toEqual(['granted', 'revoked']);
    expect((await mails(member)).slice(1)).toMatchObject([
      { text: expect.stringContaining('Its payment was refunded.') },
    ]);
  });

  it('gives nothing when it is first seen as refunded', async () => {
    const { pro, product_id, member } = await onSale();
    const { id, ...order } = await buy(await user(), product_id);
    await refund({ ...order, id: id + 5000, order_key: 'other', customer_id: member.id });
    expect(await grantOf(member, pro)).toBeUndefined();
  });

  it('keeps access after a refund when the feed says so', async () => {
    const { pro, product_id, member } = await onSale({}, { revoke_access: false });
    await refund(await buy(member, product_id));
    expect(await reason(member, pro)).toBe('plan_grant');
  });

  it('adds days that are bought early, and a refund takes back only its own', async () => {
    const { pro, product_id, member } = await onSale({ duration_days: 30 });
    const first = await buy(member, product_id);
    expect((await entitlementOf(first)).expires_at).toBe(instant('04-04'));
    await on('03-15');
    await buy(member, product_id);
    expect(await grantOf(member, pro)).toMatchObject({ expires_at: instant('05-04'), renewal_count: 1 });
    await refund(first);
    expect(await grantOf(member, pro)).toMatchObject({ status: 'active', expires_at: instant('04-14') });
    expect(await told(member)).toEqual(['granted', 'renewed']);
  });

  it('renews through the renewal link, which the notice carries', async () => {
    const { pro, product_id, member } = await onSale({ duration_days: 30 });
    const { code } = await entitlementOf(await buy(member, product_id));
    await on('03-30');
    expect((await mails(member)).map(({ text }) => text.includes('gatehouse=renew'))).toEqual([false, true]);
    const renewal = await buy(
      member,
      product_id,
      linkedLine('renewal', { product_id, variation_id: 0, entitlement_code: code }),
    );
    expect((await grantOf(member, pro)).expires_at).toBe(instant('05-04'));
    expect((await sidecar.succeed('GET', `/v1/entitlements/${code}`)).expires_at).toBe(instant('05-04'));
    await refund(renewal);
    await expectLastSecond(member, pro, '04-04');
  });

  it('pays dues month by month under the first term', async () => {
    const { pro, product_id, member } = await onSale({
      billing_anchor_day: 20,
      membership_term: { mode: 'custom', value: 2, unit: 'month' },
    });
    const expiries = [];
    for (const day of ['03-05', '03-18', '04-25']) {
      await on(day);
      await buy(member, product_id);
      expiries.push((await grantOf(member, pro)).expires_at);
    }
    expect(expiries).toEqual([endOf('03-20'), endOf('04-20'), instant('05-05')]);
    await expectLastSecond(member, pro, '05-05');
  });

  it.each([
    [{ duration_days: 30 }, { validity_mode: 'lifetime' }, '04-04'],
    [{ duration_type: 'subscription_mirror' }, { validity_mode: 'fixed_duration', validity_days: 10 }, '03-15'],
    [{ duration_type: 'subscription_mirror' }, { validity_mode: 'anchor_billing', billing_anchor_day: 9 }, '03-09'],
    [{ duration_type: 'subscription_mirror' }, { validity_mode: 'lifetime' }, undefined],
    [
      { membership_term: { mode: 'custom', value: 1, unit: 'week' } },
      { membership_term: { mode: 'custom', value: 2, unit: 'month' } },
      '05-05',
    ],
    [{ membership_term: { mode: 'custom', value: 1, unit: 'week' } }, { membership_term: { mode: 'none' } }, '03-12'],
  ])('lasts as plan %j and feed %j say', async (planFields, feedFields, day) => {
    const { pro, product_id, member } = await onSale(planFields, feedFields);
    await buy(member, product_id);
    expect((await grantOf(member, pro)).expires_at?.slice(5, 10)).toBe(day);
  });

  it('gives a plan for each feed, also in exclusive mode, and by variation', async () => {
    await settings({ membership_mode: 'exclusive' });
    const [plans, member] = [[await plan(), await plan(), await plan()], await user()];
    const product_id = await product({ variations: [{ id: 1 }, { id: 2 }] });
    for (const [index, variation_id] of [null, 1, 2].entries()) await feed(plans[index], { product_id, variation_id });
    await buy(member, product_id, { variation_id: 2 });
    expect(await Promise.all(plans.map((one) => reason(member, one)))).toEqual([
      'plan_grant',
      'no_grant',
      'plan_grant',
    ]);
  });

  it("gives the plan of a bundle's item", async () => {
    const { pro, product_id, member } = await onSale();
    await buy(member, await product({ class: 'ORD', variations: [{ id: 0, items: [{ product_id }] }] }));
    expect(await reason(member, pro)).toBe('plan_grant');
  });

  it('takes an extension away with the refunded purchase', async () => {
    const { pro, product_id, member } = await onSale({ duration_days: 30 });
    const order = await buy(member, product_id);
    await actOn(await grantOf(member, pro), 'extend', { days: 100 });
    await refund(order);
    expect(await reason(member, pro)).toBe('no_grant');
  });

  it('returns the replaced plan when its replacement is refunded', async () => {
    await settings({ membership_mode: 'exclusive' });
    const [{ pro: basic, product_id, member }, { pro, product_id: upgrade }] = [
      await onSale({ duration_days: 30 }),
      await onSale(),
    ];
    await buy(member, product_id);
    await on('03-10');
    const order = await buy(member, upgrade);
    expect([await reason(member, basic), await reason(member, pro)]).toEqual(['no_grant', 'plan_grant']);
    await refund(order);
    expect([(await grantOf(member, basic)).expires_at, await reason(member, basic), await reason(member, pro)]).toEqual(
      [instant('04-04'), 'plan_grant', 'no_grant'],
    );
  });

  it('follows its entitlement: suspended, resumed, moved to another customer, cancelled and reinstated', async () => {
    const { pro, product_id, member } = await onSale();
    const [{ code }, heir] = [await entitlementOf(await buy(member, product_id)), await user()];
    const seen = [];
    for (const [method, verb, body] of [
      ['POST', '/suspend'],
      ['POST', '/resume'],
      ['PATCH', '', { email: heir.email }],
      ['POST', '/cancel'],
      ['POST', '/reinstate'],
    ]) {
      await sidecar.succeed(method, `/v1/entitlements/${code}${verb}`, body);
      seen.push(`${await reason(member, pro)} ${await reason(heir, pro)}`);
      await on();
    }
    expect(seen).toEqual([
      'membership_paused no_grant',
      'plan_grant no_grant',
      'no_grant plan_grant',
      'no_grant no_grant',
      'no_grant plan_grant',
    ]);
    expect(await told(member)).toEqual(['granted', 'paused', 'resumed', 'revoked']);
  });

  it('waits for approval where the policy asks for it', async () => {
    const { pro, product_id, member } = await onSale();
    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { provisioning: { require_approval: 'admin' } });
    const { code } = await entitlementOf(await buy(member, product_id));
    expect(await reason(member, pro)).toBe('no_grant');
    await sidecar.succeed('POST', `/v1/entitlements/${code}/approve`);
    expect(await reason(member, pro)).toBe('plan_grant');
  });
});

describe('a sale that cannot be delivered at once', () => {
  const alerts = async () => (await mails({ email: 'admin@example.com' })).map(({ text }) => text).join();

  it('tells the admin of a closed plan, and is delivered in full when that opens', async () => {
    const { pro, product_id, member } = await onSale({ status: 'draft', duration_days: 30 });
    const order = await buy(member, product_id);
    expect([(await entitlementOf(order)).provisioning, await alerts()]).toEqual([
      'waiting',
      expect.stringContaining('Plan Pro is a draft'),
    ]);
    await on('03-15');
    await sidecar.succeed('PUT', `/v1/plans/${pro.id}`, { status: 'active' });
    await on();
    expect(await grantOf(member, pro)).toMatchObject({ status: 'active', expires_at: instant('04-14') });
  });

  it('tells the admin of a downgrade that was paid for', async () => {
    await settings({ membership_mode: 'upgrade_only' });
    const { pro, product_id, member } = await onSale();
    await give(member, await plan({ title: 'Gold', level: 5 }));
    await buy(member, product_id);
    expect([await reason(member, pro), await alerts()]).toEqual([
      'no_grant',
      expect.stringContaining('The buyer holds Gold'),
    ]);
  });

  it('is delivered once an unmapped product gets its feed', async () => {
    const [pro, product_id, member] = [await plan(), await product(), await user()];
    await buy(member, product_id);
    await feed(pro, { product_id });
    await on();
    expect(await reason(member, pro)).toBe('plan_grant');
  });

  it("reaches a mapped product's earlier buyers only by a backfill, which is silent and keeps their date", async () => {
    const [pro, product_id, member] = [await plan(), await product({ class: 'EDU' }), await user()];
    await buy(member, product_id);
    await on('04-01');
    const { id } = await feed(pro, { product_id });
    await on('04-02');
    expect(await reason(member, pro)).toBe('no_grant');
    await sidecar.succeed('POST', `/v1/feeds/${id}/backfill`);
    await on();
    expect([await grantOf(member, pro), await told(member)]).toMatchObject([
      { status: 'active', starts_at: instant('03-05') },
      [],
    ]);
  });

  it("gives a guest's purchase to the account that owns the address, and to no other", async () => {
    const { pro, product_id, member } = await onSale({}, { auto_create_user: false });
    const squatter = await user({ gatehouse_email_unproven: '1' });
    await buy({ email: member.email }, product_id);
    const order = await buy({ email: squatter.email }, product_id);
    expect([await reason(member, pro), await reason(squatter, pro)]).toEqual(['plan_grant', 'no_grant']);
    expect((await entitlementOf(order)).memberships).toMatchObject([{ status: 'unclaimed', grant_id: null }]);
    expect(await mails(squatter)).toMatchObject([{ text: expect.stringContaining('action=lostpassword') }]);
  });
});

describe('a free order of a plan with a trial', () => {
  it('is a trial, which a payment converts without losing its days', async () => {
    const { pro, product_id, member } = await onSale({ trial_days: 7, duration_days: 30 });
    await buy(member, product_id, FREE);
    expect((await grantOf(member, pro)).trial_ends_at).toBe(instant('03-12'));
    await on('03-07');
    await buy(member, product_id);
    expect(await grantOf(member, pro)).toMatchObject({
      trial_ends_at: null,
      expires_at: instant('04-11'),
      source_type: 'order',
    });
    expect(await told(member)).toEqual(['granted', 'trial_started', 'trial_converted']);
  });

  it('is no second trial, and a paid one is none at all', async () => {
    const { pro, product_id, member } = await onSale({ trial_days: 7 });
    await give(member, pro);
    await on('04-01');
    await buy({ email: member.email }, product_id, FREE);
    expect(await reason(member, pro)).toBe('no_grant');
    const other = await user();
    await buy(other, product_id);
    expect(await grantOf(other, pro)).toMatchObject({ trial_ends_at: null, expires_at: null });
  });
});

it("lets a fee rule spare a plan's members, also those of a plan that includes it", async () => {
  const [basic, member, other] = [await plan(), await user(), await user()];
  await give(member, await plan({ includes_plan_ids: [basic.id] }));
  await addRules(sidecar, flatFee('guests', 500, { conditions: { membership: { not_in: [{ plan_id: basic.id }] } } }));
  const feeOf = async ({ id }) =>
    (await sidecar.succeed('POST', '/v1/fee-rules/preview', { currency: 'USD', subtotal: 100, user_id: id })).fee_total;
  expect([await feeOf(member), await feeOf(other)]).toEqual([0, 500]);
});

it.each([
  [{}, 'product_id'],
  [{ product_id: 123 }, 'product_id'],
  [{ price: 'price_none' }, 'price'],
  [{ product_id: 7001, variation_id: 9 }, 'variation_id'],
  [{ product_id: 7001, validity_mode: 'fixed_duration' }, 'validity_days'],
  [{ product_id: 7001, plan_id: 9999 }, 'plan_id'],
])('refuses the feed %j, naming %s', async (fields, field) => {
  const { body } = await sidecar.api('POST', '/v1/feeds', { plan_id: (await plan()).id, ...fields });
  expect(Object.keys(body.error.fields)).toEqual([field]);
});
