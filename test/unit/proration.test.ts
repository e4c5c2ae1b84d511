import fc from 'fast-check';
import { expect, test } from 'vitest';
import { priceTerms } from '../../sidecar/modules/pricing/index.ts';
import { costAfterTax, costBeforeTax } from '../../sidecar/modules/subscriptions/changes/cost.ts';
import { difference, prorate } from '../../sidecar/modules/subscriptions/changes/strategies.ts';
import { termsOfPeriod, worthOf } from '../../sidecar/modules/subscriptions/price-plan.ts';
import { termAfter, termAt } from '../../sidecar/modules/subscriptions/rules.ts';

const DAY_MS = 86_400_000;
const RUNS = { seed: 7, numRuns: 200 };

const interval = fc.constantFrom({ unit: 'week', value: 2 }, { unit: 'month', value: 1 }, { unit: 'year', value: 1 });
const plan = fc.record({
  interval,
  unit_amount: fc.integer({ min: 0, max: 500_000 }),
  quantity: fc.integer({ min: 1, max: 5 }),
});
const setting = fc.record({
  start: fc.integer({ min: 0, max: 1500 }).map((days) => Date.UTC(2027, 0, 1, 1, 30) + days * DAY_MS),
  timeZone: fc.constantFrom('UTC', 'Europe/Warsaw', 'America/Sao_Paulo'),
  currency: fc.constantFrom('USD', 'JPY', 'KWD'),
  mode: fc.constantFrom('exclusive', 'inclusive'),
  percent: fc.constantFrom('0', '8.875', '23'),
  costOf: fc.constantFrom(costBeforeTax, costAfterTax),
});

function subscriber({ start, timeZone, currency, mode, percent, costOf }, first) {
  const termsOf = (sold) =>
    termsOfPeriod(
      { currency, setup: { coupons: [], tax: { mode } } },
      { title: 'Plan', product_id: 0, variation_id: 0, ...sold },
      1,
      [{ name: 'Tax', percent }],
    );
  const worth = (sold) => worthOf(priceTerms(termsOf(sold)).priced);
  const state = { plan: first, now: start, net: worth(first).gross };
  state.term = { ...termAfter(termAt(start, first), first, timeZone), held: worth(first) };
  return Object.assign(state, {
    worth,
    change(strategy, to, share) {
      state.now += Math.floor((state.term.end - state.now) * share);
      const isDowngrade = worth(to).base < worth(state.plan).base;
      const proration = prorate(strategy, {
        term: state.term,
        plan: to,
        worth: () => worth(to),
        isDowngrade,
        now: new Date(state.now),
        timeZone,
      });
      const { terms, credit } = costOf(termsOf(to), proration);
      const due = priceTerms(terms).priced.total_amount;
      Object.assign(state, { term: proration.term, plan: to, net: state.net + due - credit });
      return { due, credit, proration };
    },
  });
}

const share = fc.integer({ min: 0, max: 99 }).map((percent) => percent / 100);

test('no series of changes gives more credit than was paid, and none both charges and credits', () => {
  const strategy = fc.constantFrom('keep_date', 'reset_period', 'add_remaining_days', 'credit_next_invoice', 'none');
  const changes = fc.array(fc.tuple(strategy, plan, share), { minLength: 1, maxLength: 6 });
  const property = fc.property(setting, plan, changes, (given, first, steps) => {
    const customer = subscriber(given, first);
    for (const step of steps) {
      const { due, credit } = customer.change(...step);
      expect(Math.min(due, credit)).toBe(0);
      expect(customer.term.end).toBeGreaterThan(customer.now);
    }
    // Each change rounds once before tax and once with it.
    expect(customer.net).toBeGreaterThanOrEqual(-2 * steps.length);
  });
  fc.assert(property, RUNS);
});

test('going there and back on one day costs nothing but rounding', () => {
  const property = fc.property(
    setting,
    plan,
    fc.integer({ min: 0, max: 500_000 }),
    share,
    (given, first, unit_amount, when) => {
      const customer = subscriber(given, first);
      const { net, term } = customer;
      customer.change('keep_date', { ...first, unit_amount }, when);
      customer.change('keep_date', first, 0);
      expect(Math.abs(customer.net - net)).toBeLessThanOrEqual(2);
      expect(customer.term.end).toBe(term.end);
    },
  );
  fc.assert(property, RUNS);
});

test('a change by cost credits no more than the unused time is worth', () => {
  const property = fc.property(setting, plan, plan, share, (given, first, to, when) => {
    const { credit, proration } = subscriber(given, first).change('cost_based', to, when);
    expect(credit).toBeLessThanOrEqual(difference('gross', proration.creditable));
  });
  fc.assert(property, RUNS);
});
