import { beforeAll, expect, it } from 'vitest';
import { useMemberships } from '../support/memberships.ts';
import { month, START, sender, subscription, unix } from '../support/stripe-events.ts';

const { sidecar, on, plan, user, product, feed, give, actOn, reason } = useMemberships({
  now: START,
  settings: { STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc' },
});
const send = sender(sidecar);

const plans = {};
beforeAll(async () => {
  for (const [price, fields] of Object.entries({
    price_club: { duration_type: 'subscription_mirror' },
    price_year: { duration_days: 365 },
  })) {
    plans[price] = await plan(fields);
    const product_id = await product();
    await feed(plans[price], { product_id });
    await sidecar.succeed('PUT', `/v1/stripe/accounts/llc/prices/${price}`, { product_id, variation_id: 0 });
  }
});

function trial(member, price, period = 0) {
  const billed = subscription('new', { price });
  const fields = {
    customer_email: member.email,
    total: 0,
    lines: [{ amount: 0 }],
    billing_reason: 'subscription_create',
  };
  const [paid] = billed.invoice(period, fields).paid(month(period));
  paid.data.object.amount_paid = 0;
  return { billed, events: [paid, billed.report('created', { status: 'trialing', period })] };
}

it('refuses a used trial in either order of events', async () => {
  const seen = [];
  for (const isInvoiceFirst of [true, false]) {
    const member = await user();
    await actOn(await give(member, plans.price_club, { trial: true }), 'revoke');
    const { events } = trial(member, 'price_club');
    await send(...(isInvoiceFirst ? events : events.toReversed()));
    await on();
    seen.push(await reason(member, plans.price_club));
  }
  expect(seen).toEqual(['no_grant', 'no_grant']);
});

it("Stripe's second trial is neither a payment nor a second trial", async () => {
  const cases = [];
  for (const price of Object.keys(plans)) {
    const member = await user();
    const first = trial(member, price);
    await send(...first.events.toReversed());
    cases.push({ member, price, first });
  }
  await on(month(1));
  for (const { first } of cases)
    await send(first.billed.report('deleted', { at: month(1), status: 'canceled', ended_at: unix(month(1)) }));
  await on(month(2));
  const seen = [];
  for (const { member, price } of cases) {
    await send(...trial(member, price, 2).events.toReversed());
    await on();
    seen.push(await reason(member, plans[price]));
  }
  expect(seen).toEqual(['no_grant', 'no_grant']);
});
