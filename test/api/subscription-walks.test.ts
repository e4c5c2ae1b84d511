import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useBilling } from '../support/billing.ts';

const billing = useBilling();
const { sidecar, begin, on, price, subscribe, show, invoices, entitlement, path } = billing;

const DAY_MS = 86_400_000;
const sum = (amounts) => amounts.reduce((total, amount) => total + Number(amount), 0);

const step = fc.oneof(
  { weight: 5, arbitrary: fc.record({ days: fc.constantFrom(1, 4, 13, 31) }) },
  {
    weight: 4,
    arbitrary: fc.record({
      verb: fc.constantFrom('cancel', 'undo-cancel', 'pause', 'resume', 'resume', 'retry', 'void'),
    }),
  },
  { weight: 3, arbitrary: fc.record({ card: fc.constantFrom('ok', 'ok', 'insufficient_funds', 'stolen') }) },
  { weight: 1, arbitrary: fc.record({ credit: fc.integer({ min: 1, max: 4000 }) }) },
  {
    weight: 4,
    arbitrary: fc.record({
      tier: fc.nat(3),
      strategy: fc.constantFrom('auto', 'keep_date', 'reset_period', 'add_remaining_days', 'credit_next_invoice'),
    }),
  },
);

async function take(subscription, prices, { days, verb, card, credit, tier, strategy }) {
  if (days) return on(new Date(sidecar.data.read().now.getTime() + days * DAY_MS).toISOString());
  if (verb) return sidecar.api('POST', path(subscription, `/${verb}`));
  if (card) return sidecar.api('PUT', path(subscription), { payment_method: card });
  if (credit)
    return sidecar.api('POST', path(subscription, '/subscription_balance_entries'), {
      type: 'CREDIT',
      amount: credit,
      currency: 'USD',
    });
  const shown = await sidecar.api('POST', path(subscription, '/preview'), { price: prices[tier], strategy });
  return shown.status === 200 ? sidecar.api('POST', path(subscription), { previewId: shown.body.id }) : shown;
}

async function expectAccessAsPaid(subscription) {
  const [{ status, current_period_end }, held] = [await show(subscription), await entitlement(subscription)];
  const isPaidFor = new Date(current_period_end) > sidecar.data.read().now;
  if (isPaidFor && (status === 'active' || status === 'paused'))
    expect(held).toMatchObject({ status: 'active', expires_at: current_period_end });
  if (status === 'unpaid') expect(held.status).not.toBe('active');
  expect(held.expires_at <= current_period_end).toBe(true);
}

async function expectMoneyToAddUp(subscription) {
  const issued = await invoices(subscription);
  const taken = (await billing.attempts()).filter(({ state }) => state === 'paid');
  expect(sum(taken.map(({ amount }) => amount))).toBe(sum(issued.map(({ amount_paid }) => amount_paid)));
  expect(issued.filter(({ status }) => status === 'open').length).toBeLessThanOrEqual(1);
  const entries = (await sidecar.succeed('GET', path(subscription, '/subscription_balance_entries?limit=200')))
    ._embedded.subscription_balance_entries;
  const used = issued.filter(({ status }) => status !== 'void').flatMap(({ credits }) => credits);
  expect(sum(entries.map(({ amount }) => amount)) - sum(used.map(({ amount }) => amount))).toBe(
    (await show(subscription)).credit_balance,
  );
}

test('whatever is done to a subscription, access follows what is paid and the money adds up', async () => {
  const plugin = await sidecar.addLicensedProduct({ variations: [1, 2].map((id) => ({ id, title: `Tier ${id}` })) });
  const prices = [
    await price(1000, { product_id: plugin.id, variation_id: 1 }),
    await price(3000, { product_id: plugin.id, variation_id: 2 }),
    await price(700, { product_id: plugin.id, variation_id: 2, interval: 'week' }),
    await price(2000, { product_id: (await sidecar.addProduct({ class: 'EDU' })).id }),
  ];
  const walk = fc.asyncProperty(fc.array(step, { minLength: 14, maxLength: 14 }), async (steps) => {
    await begin('01-31');
    const subscription = await subscribe(prices[0]);
    for (const one of steps) {
      expect((await take(subscription, prices, one))?.status ?? 200).toBeLessThan(500);
      await expectAccessAsPaid(subscription);
    }
    await expectMoneyToAddUp(subscription);
    await billing.expectSettled();
  });
  await fc.assert(walk, { seed: 7, numRuns: 8, endOnFailure: true });
});
