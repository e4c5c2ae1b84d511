import { beforeAll, expect, it } from 'vitest';
import { useMemberships } from '../support/memberships.ts';
import { month, START, sender, subscription, unix } from '../support/stripe-events.ts';

const { sidecar, on, plan, user, product, feed, grantOf, reason, told } = useMemberships({
  now: START,
  settings: { STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc' },
});
const send = sender(sidecar);

let pro = {};
beforeAll(async () => {
  pro = await plan({ duration_type: 'subscription_mirror', grace_period_days: 3 });
  const product_id = await product();
  await feed(pro, { product_id });
  await sidecar.succeed('PUT', '/v1/stripe/accounts/llc/prices/price_club', { product_id, variation_id: 0 });
});

async function subscriber(invoiceFields) {
  const [member, billed] = [await user(), subscription('new', { price: 'price_club' })];
  const invoice = (period, fields) => billed.invoice(period, { customer_email: member.email, ...fields });
  return { member, billed, invoice, first: invoice(0, invoiceFields) };
}

it('is paused by a dispute at once, resumed when that is won and revoked when it is lost', async () => {
  for (const [outcome, after, event] of [
    ['won', 'plan_grant', 'resumed'],
    ['lost', 'no_grant', 'revoked'],
  ]) {
    const { member, billed, first } = await subscriber();
    await send(...first.paid(), billed.report('created'));
    await on();
    await send(first.dispute('created', 'needs_response'));
    expect(await reason(member, pro)).toBe('membership_paused');
    await on();
    await send(first.dispute('closed', outcome, '2026-12-21T10:00:01Z'));
    await on();
    expect([await reason(member, pro), await told(member)]).toEqual([after, ['granted', 'paused', event]]);
  }
});

it("follows Stripe's trial in either order of events, waits for its first charge, and converts by it", async () => {
  const subscribers = [];
  for (const isInvoiceFirst of [true, false]) {
    const one = await subscriber({ total: 0, lines: [{ amount: 0 }] });
    const [paid] = one.first.paid();
    paid.data.object.amount_paid = 0;
    const events = [paid, one.billed.report('created', { status: 'trialing' })];
    await send(...(isInvoiceFirst ? events : events.toReversed()));
    await on();
    expect((await grantOf(one.member, pro)).trial_ends_at).toBe(month(1));
    subscribers.push(one);
  }
  const [paying, failing] = subscribers;
  const hourLater = new Date(Date.parse(month(1)) + 3_600_000).toISOString();
  await on(hourLater);
  for (const { billed } of subscribers) await send(billed.report('updated', { period: 1 }));
  expect([await reason(paying.member, pro), await reason(failing.member, pro)]).toEqual(['plan_grant', 'plan_grant']);

  await send(...paying.invoice(1).paid(hourLater), failing.invoice(1).failed(1, hourLater, month(2)));
  await on();
  expect(await grantOf(paying.member, pro)).toMatchObject({
    status: 'active',
    trial_ends_at: null,
    expires_at: month(2),
  });
  expect((await told(paying.member)).at(-1)).toBe('trial_converted');
  expect(await grantOf(failing.member, pro)).toMatchObject({ status: 'expired', reason: 'trial_ended' });
});

it('keeps the grace days when the subscription is deleted at once', async () => {
  const { member, billed, invoice } = await subscriber();
  const now = sidecar.data.read().now.toISOString();
  await send(...invoice(1, { billing_reason: 'subscription_create' }).paid(), billed.report('created', { period: 1 }));
  await send(billed.report('deleted', { period: 1, at: now, status: 'canceled', ended_at: unix(now) }));
  expect(await grantOf(member, pro)).toMatchObject({ status: 'active', access_until: '2027-01-24T11:00:00.000Z' });
});
