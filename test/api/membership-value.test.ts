import { beforeEach, expect, it } from 'vitest';
import { followDeletedUser } from '../../sidecar/modules/memberships/sales/accounts.ts';
import { useMemberships } from '../support/memberships.ts';
import { linkedLine } from '../support/orders.ts';

// What was paid for is what is held, through changes of plan, refunds and edits by the seller.

const stories = useMemberships();
const { sidecar, begin, on, instant, plan, user, give, actOn, grantOf, reason, told, mails, feed } = stories;
const { price, subscribe, act, paid, changePlan, settings, product, buy, report, invoices } = stories;
const { walk, onSale, offer, join } = stories;
beforeEach(() => begin('03-05'));

const MIRROR = { duration_type: 'subscription_mirror' };
const FREE = { total: '0.00', total_tax: '0.00' };
const refund = (order) => report(order, { status: 'refunded' });
const codeOf = async (order) => (await sidecar.entitlementsOf(order))[0].code;
const renew = (member, product_id, entitlement_code, more) =>
  buy(member, product_id, linkedLine('renewal', { product_id, variation_id: 0, entitlement_code }, more));
const ownProduct = async () => ({ product_id: await product({ class: 'EDU' }) });
async function refundInvoice(subscription, position) {
  await sidecar.succeed('POST', `/v1/orders/${(await invoices(subscription)).at(position).ref}/refund`, {});
  await on();
  await on();
}
const whyNot = async (subscription, id) =>
  (await sidecar.api('POST', stories.path(subscription, '/preview'), { price: id })).body.error.code;
const DAYS = (duration_days) => ({ duration_type: 'fixed_days', duration_days });

it("monthly to yearly takes the yearly feed's validity", async () => {
  const days = (validity_days) => ({ validity_mode: 'fixed_duration', validity_days });
  const product_id = await product({ class: 'EDU', variations: [{ id: 1 }, { id: 2 }] });
  const { pro, member, subscription } = await join({}, days(30), { product_id, variation_id: 1 });
  const yearly = await price(10000, { interval: 'year', product_id, variation_id: 2 });
  await feed(pro, { price: yearly, ...days(365) });
  await on('03-15');
  await changePlan(subscription, { price: yearly });
  await walk('03-16', '07-01');
  await act(subscription, 'cancel');
  await on();
  expect(await reason(member, pro)).toBe('plan_grant');
});

it('monthly to yearly on one plan of 30 days keeps the paid year after a cancellation', async () => {
  const product_id = await product({ class: 'EDU', variations: [{ id: 1 }, { id: 2 }] });
  const [pro, member] = [await plan(DAYS(30)), await user()];
  await feed(pro, { product_id });
  const subscription = await subscribe(await price(1000, { product_id, variation_id: 1 }), { email: member.email });
  await on('03-15');
  await changePlan(subscription, { price: await price(10000, { interval: 'year', product_id, variation_id: 2 }) });
  await on('07-01');
  await act(subscription, 'cancel');
  expect(await reason(member, pro)).toBe('plan_grant');
});

it('gives one trial to requests that race', async () => {
  const [{ pro, id }, member] = [await offer({ trial_days: 7 }), await user()];
  const answers = await Promise.all([
    ...[1, 2].map(() => sidecar.api('POST', '/v1/grants', { user_id: member.id, plan_id: pro.id })),
    ...[1, 2].map(() => sidecar.api('POST', '/v1/subscriptions', stories.order(id, { email: member.email }))),
  ]);
  expect(answers.map(({ status }) => (status < 300 ? 200 : status)).sort()).toEqual([200, 409, 409, 409]);
});

it('a change of plan repeats no trial', async () => {
  const { member, subscription } = await join({ trial_days: 7 });
  const { pro, id } = await offer({ trial_days: 7 }, {}, { amount: 2000 });
  await actOn(await give(member, pro), 'revoke');
  expect(await whyNot(subscription, id)).toBe('trial_used');
});

it('editing a bundle leaves what it has given', async () => {
  const { pro, product_id, member } = await onSale();
  const other = await product({ class: 'EDU' });
  const holding = (...ids) => ({ class: 'ORD', variations: [{ id: 0, items: ids.map((id) => ({ product_id: id })) }] });
  const bundle = await product(holding(product_id, other));
  const code = await codeOf(await buy(member, bundle));
  await sidecar.succeed('PUT', `/v1/products/${bundle}`, { title: 'Club', slug: `club-${bundle}`, ...holding(other) });
  await on('03-06');
  expect(await reason(member, pro)).toBe('plan_grant');
  for (const verb of ['suspend', 'resume']) await sidecar.succeed('POST', `/v1/entitlements/${code}/${verb}`);
  expect(await reason(member, pro)).toBe('plan_grant');
});

it('an heir keeps its paid time on a plan that has closed since', async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30 });
  const first = await buy(member, product_id);
  await sidecar.succeed('PUT', `/v1/plans/${pro.id}`, { status: 'inactive' });
  await on('04-01');
  await renew(member, product_id, await codeOf(first));
  await on('04-10');
  await refund(first);
  expect(await reason(member, pro)).toBe('plan_grant');
});

it('an heir keeps its paid time when the feed was deleted since', async () => {
  const { pro, product_id, member, linked } = await onSale({ duration_days: 30 });
  const first = await buy(member, product_id);
  await on('04-01');
  await renew(member, product_id, await codeOf(first));
  await sidecar.succeed('DELETE', `/v1/feeds/${linked.id}`);
  await on('04-10');
  await refund(first);
  expect(await reason(member, pro)).toBe('plan_grant');
});

it("an admin's new date on the entitlement reaches a plan of fixed days", async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30 });
  const code = await codeOf(await buy(member, product_id));
  await sidecar.succeed('PATCH', `/v1/entitlements/${code}`, { expires_at: instant('08-01') });
  expect((await grantOf(member, pro)).expires_at).toBe(instant('08-01'));
});

it("an admin's renewal of the entitlement reaches a plan of fixed days", async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30 });
  const code = await codeOf(await buy(member, product_id));
  const { expires_at } = await sidecar.succeed('POST', `/v1/entitlements/${code}/renew`, {});
  expect((await grantOf(member, pro)).expires_at).toBe(expires_at);
});

it('resuming a subscription charges for no days that were locked', async () => {
  const { pro, member, subscription, grant } = await join();
  await act(subscription, 'pause');
  await walk('04-05', '04-06', '04-19');
  expect(await reason(member, pro)).not.toBe('plan_grant');
  await act(subscription, 'resume');
  await on();
  expect([await paid(subscription), (await grant()).expires_at]).toEqual([[1000, 1000], instant('05-19')]);
});

it('a late renewal of a mirrored plan pays for no days that were locked', async () => {
  const { pro, product_id, member } = await onSale(
    MIRROR,
    {},
    {
      class: 'EDU',
      variations: [{ id: 0, term: { unit: 'month', value: 1 } }],
    },
  );
  const code = await codeOf(await buy(member, product_id));
  await on('04-19');
  expect(await reason(member, pro)).toBe('no_grant');
  await renew(member, product_id, code);
  expect((await grantOf(member, pro)).expires_at).toBe(instant('05-19'));
});

it('a free renewal converts no trial', async () => {
  const { pro, product_id, member } = await onSale({ trial_days: 7, duration_days: 365 });
  const code = await codeOf(await buy(member, product_id, FREE));
  await on('03-13');
  await renew(member, product_id, code, FREE);
  expect([await reason(member, pro), await told(member)]).toEqual([
    'no_grant',
    expect.not.arrayContaining(['trial_converted']),
  ]);
});

it.each([
  ['prices alone', false],
  ['two products', true],
])('a change of plan during a trial is still a trial, between %s', async (_name, hasProducts) => {
  const sold = async () => (hasProducts ? ownProduct() : {});
  const { member, subscription } = await join({ trial_days: 7 }, {}, await sold());
  const { pro, id } = await offer(DAYS(365), {}, { amount: 20000, interval: 'year', ...(await sold()) });
  await on('03-06');
  await changePlan(subscription, { price: id });
  await act(subscription, 'cancel');
  await walk('03-12', '06-01');
  expect([await paid(subscription), await reason(member, pro)]).toEqual([[], 'no_grant']);
});

it('a prorated upgrade gives only the days that it paid for', async () => {
  const { member, subscription } = await join(DAYS(365), {}, { interval: 'year', amount: 10000 });
  const { pro, id } = await offer(DAYS(365), {}, { amount: 20000, interval: 'year' });
  const end = (
    await grantOf(member, { id: (await sidecar.succeed('GET', `/v1/grants?user_id=${member.id}`))[0].plan_id })
  ).expires_at;
  await on(new Date(Date.parse(end) - 5 * 86400000).toISOString());
  await changePlan(subscription, { price: id });
  await act(subscription, 'cancel');
  await on();
  expect((await grantOf(member, pro)).expires_at.slice(0, 7)).toBe(end.slice(0, 7));
});

it('a refunded renewal leaves no grace', async () => {
  const { pro, member, subscription, grant } = await join({ grace_period_days: 14 });
  await walk('04-05', '04-06');
  await refundInvoice(subscription, 1);
  expect([await reason(member, pro), (await grant()).access_until]).toEqual(['no_grant', expect.anything()]);
});

it('revokes a paused grant whose time has run out', async () => {
  const [pro, member] = [await plan({ duration_days: 30 }), await user()];
  const grant = await give(member, pro);
  await actOn(grant, 'pause');
  await on('05-01');
  expect((await actOn(grant, 'revoke')).status).toBe('revoked');
});

it('revokes a paused grant that has an earlier, expired source', async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30 });
  await buy(member, product_id);
  await on('05-01');
  await buy(member, product_id);
  const grant = await actOn(await grantOf(member, pro), 'pause');
  expect((await actOn(grant, 'revoke')).status).toBe('revoked');
});

it('revokes stacked purchases with their grace and reason', async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30, grace_period_days: 7 });
  await buy(member, product_id);
  await on('03-06');
  await buy(member, product_id);
  await on('04-20');
  const grant = await actOn(await grantOf(member, pro), 'revoke', { grace: true });
  expect([grant.status, grant.access_until]).toEqual(['active', instant('04-27')]);
});

it('a refunded renewal goes although the grant was extended', async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30 });
  const renewal = await renew(member, product_id, await codeOf(await buy(member, product_id)));
  await on('03-06');
  await actOn(await grantOf(member, pro), 'extend', { days: 1 });
  await refund(renewal);
  expect((await grantOf(member, pro)).expires_at).toBe(instant('04-05'));
});

it('a gift that starts later leaves its gap closed', async () => {
  const { pro, product_id, member } = await onSale({ duration_days: 30 });
  await give(member, pro, { starts_at: instant('10-01') });
  await on('03-06');
  await buy(member, product_id);
  await on('07-01');
  expect(await reason(member, pro)).toBe('no_grant');
  await on('10-01');
  expect(await grantOf(member, pro)).toMatchObject({ status: 'active', expires_at: instant('10-31') });
});

it('dues that were given up long ago block no lower plan', async () => {
  await settings({ membership_mode: 'upgrade_only' });
  const { pro, product_id, member } = await onSale();
  await give(member, await plan({ level: 5, billing_anchor_day: 20 }));
  await on('12-01');
  await buy(member, product_id);
  expect(await reason(member, pro)).toBe('plan_grant');
});

it('a win-back near the end of the old term gets the year that it pays for', async () => {
  const sold = await ownProduct();
  const { pro, member, subscription, grant } = await join({ membership_term: { mode: '1y' } }, {}, sold);
  await act(subscription, 'cancel');
  await walk('04-05', '04-06', '12-20');
  const yearly = await price(10000, { interval: 'year', ...sold });
  await feed(pro, { price: yearly });
  const again = await subscribe(yearly, { email: member.email });
  await on();
  expect([await paid(again), (await grant()).expires_at.slice(5, 10)]).toEqual([[10000], '12-20']);
});

it('a renewal paid shortly before the term ends buys something', async () => {
  const { pro, product_id, member } = await onSale({
    duration_days: 30,
    membership_term: { mode: 'custom', value: 30, unit: 'day' },
  });
  const code = await codeOf(await buy(member, product_id));
  await on('04-01');
  await renew(member, product_id, code);
  expect((await grantOf(member, pro)).expires_at).toBe(instant('05-04'));
});

it("a colleague's new subscription makes the colleague the member", async () => {
  const { id: organization_id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Firm' });
  const [{ pro, id }, first, second] = [await offer({}, {}, await ownProduct()), await user(), await user()];
  await act(await subscribe(id, { email: first.email, organization_id }), 'cancel');
  await walk('04-05', '04-06', '06-01');
  await subscribe(id, { email: second.email, organization_id });
  await on();
  expect([await reason(first, pro), await reason(second, pro)]).toEqual(['no_grant', 'plan_grant']);
});

it("a deleted user's purchase can be moved to another account", async () => {
  const { pro, product_id, member } = await onSale();
  const [code, heir] = [await codeOf(await buy(member, product_id)), await user()];
  await sidecar.db.deleteFrom('wp_users').where('ID', '=', member.id).execute();
  await sidecar.data.change('system', (change) => followDeletedUser(change, { user_id: member.id }));
  await on('03-06');
  await sidecar.succeed('PATCH', `/v1/entitlements/${code}`, { email: heir.email });
  expect(await reason(heir, pro)).toBe('plan_grant');
});

it('a change of plan takes no new member into a draft', async () => {
  const { subscription } = await join();
  expect(await whyNot(subscription, (await offer({ status: 'draft' }, {}, { amount: 2000 })).id)).toBe('plan_closed');
});

it.each([false, true])('a refunded change of plan returns the old one (products: %s)', async (hasProducts) => {
  const sold = async () => (hasProducts ? ownProduct() : {});
  const { pro: basic, member, subscription } = await join({}, {}, await sold());
  const { pro, id } = await offer({}, {}, { amount: 2000, ...(await sold()) });
  await on('03-15');
  await changePlan(subscription, { price: id });
  await on('03-16');
  await refundInvoice(subscription, 1);
  expect([await reason(member, basic), await reason(member, pro)]).toEqual(['plan_grant', 'no_grant']);
});

it("an old plan's term does not stop a subscription that has moved on", async () => {
  const { subscription } = await join({ membership_term: { mode: 'custom', value: 2, unit: 'month' } });
  await on('03-15');
  await changePlan(subscription, { price: await price(2000, { title: 'Coaching' }) });
  await walk('04-05', '04-06', '05-05', '05-06');
  expect((await paid(subscription)).slice(2)).toEqual([2000, 2000]);
});

it('downtime over a renewal announces no end', async () => {
  const { member } = await join();
  await walk('04-15', '04-16');
  expect((await told(member)).filter((name) => name !== 'anniversary')).toEqual(['granted', 'renewed']);
});

it('a pause with a date to resume is not told that it will not renew', async () => {
  const { member, subscription } = await join();
  await act(subscription, 'pause', { resume_at: instant('04-03') });
  await on('03-30');
  expect((await mails(member)).map(({ text }) => text).join()).not.toContain('will not renew by itself');
});

it('refunding the middle of three exclusive plans leaves one', async () => {
  await settings({ membership_mode: 'exclusive' });
  const [a, b, c] = [await onSale(), await onSale(), await onSale()];
  const orders = [];
  for (const [{ product_id }, day] of [
    [a, '03-06'],
    [b, '03-07'],
    [c, '03-08'],
  ]) {
    await on(day);
    orders.push(await buy(a.member, product_id));
  }
  await refund(orders[1]);
  expect([await reason(a.member, a.pro), await reason(a.member, c.pro)]).toEqual(['no_grant', 'plan_grant']);
});

it('a plan that came with a renewal goes with its refund', async () => {
  const { product_id, member } = await onSale({ duration_days: 30 });
  const code = await codeOf(await buy(member, product_id));
  await on('03-20');
  const bonus = await plan({ duration_days: 365 });
  await feed(bonus, { product_id });
  await on('04-01');
  const renewal = await renew(member, product_id, code);
  expect(await reason(member, bonus)).toBe('plan_grant');
  await refund(renewal);
  expect(await reason(member, bonus)).toBe('no_grant');
});

it('an extension of a running subscription is not swallowed by its renewal', async () => {
  const { grant } = await join();
  await actOn(await grant(), 'extend', { days: 10 });
  await on('04-05');
  expect((await grant()).expires_at).toBe(instant('05-15'));
});

it('far dates give no 500', async () => {
  const statuses = [];
  const ask = async (method, path, body) => {
    const { status } = await sidecar.api(method, path, body);
    if (status >= 500) statuses.push(`${path} ${JSON.stringify(body)}`);
  };
  for (const date of ['9999-12-31', '9999-12-31T23:59:59-05:00', '9999-12-30', '1970-01-02']) {
    for (const fields of [
      {},
      { duration_days: 36500 },
      { billing_anchor_day: 5 },
      { trial_days: 7 },
      { membership_term: { mode: '1y' } },
    ]) {
      const { id: plan_id } = await plan(fields);
      for (const field of ['starts_at', 'expires_at'])
        await ask('POST', '/v1/grants', { plan_id, user_id: (await user()).id, [field]: date });
    }
    await ask('POST', '/v1/plans', { title: 'x', scheduled_status: 'active', scheduled_at: date });
    await ask('POST', '/v1/plans', { title: 'x', rules: [{ resource_type: 'post', resource_id: 1, drip_date: date }] });
    await ask('GET', `/v1/grants?expires_before=${date}`);
    const termed = await sidecar.api('POST', '/v1/plans', { title: 'x', membership_term: { mode: 'date', date } });
    if (termed.status === 201)
      await ask('POST', '/v1/grants', { plan_id: termed.body.data.id, user_id: (await user()).id });
  }
  expect(statuses).toEqual([]);
});

it('a free order by a guest replaces no plan of the member whose address it gives', async () => {
  await settings({ membership_mode: 'exclusive' });
  const [{ product_id, member }, gold] = [await onSale(), await plan()];
  await give(member, gold);
  await buy({ email: member.email }, product_id, FREE);
  expect(await reason(member, gold)).toBe('plan_grant');
});
