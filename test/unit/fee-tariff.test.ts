import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { currencyDecimals } from '../../shared/money.ts';
import { MAX_AMOUNT } from '../../shared/pricing/fields.ts';
import { newRule } from '../../sidecar/modules/fees/fields.ts';
import { feesOf, judgeRules } from '../../sidecar/modules/fees/judge.ts';
import { tariffOf } from '../../sidecar/modules/fees/tariff.ts';

const LOOK_UP = `require 'wp-plugin/gatehouse/autoload.php';
echo json_encode(array_map(function ($case) {
  $cart = $case['cart'];
  $basket = new Gatehouse\\Fees\\Basket($cart['currency'], $case['decimals']);
  [$basket->subtotal, $basket->discount] = [$cart['subtotal'], $cart['discount']];
  foreach ($cart['items'] as $item) $basket->addProduct($item['product_id'], $item['variation_id']);
  $basket->payBy($cart['payment_method'] ?? '');
  $basket->sendTo($cart['country'] ?? '', $cart['state'] ?? '');
  return (new Gatehouse\\Fees\\Tariff($case['tariff']))->feesFor($basket);
}, json_decode(stream_get_contents(STDIN), true)));`;

const inPlugin = (cases) => JSON.parse(execFileSync('php', ['-r', LOOK_UP], { input: JSON.stringify(cases) }));
const ruleOf = (fields, id) => ({ id, ...newRule.parse({ key: `fee${id}`, label: 'Fee', ...fields }) });

const someOf = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const between = (min, max) => fc.integer({ min, max });
// Small ones often meet a boundary exactly.
const amount = fc.oneof(between(1, 8), between(1, 8), between(1, 20000), between(1, MAX_AMOUNT));
const percent = between(1, 10000).map(
  (points) => `${Math.floor(points / 100)}.${String(points % 100).padStart(2, '0')}`,
);
const currency = fc.constantFrom('USD', 'USD', 'USD', 'JPY', 'KWD');
const lists = (...entries) => {
  const list = fc.subarray(entries, { minLength: 1 });
  return someOf({ in: list, not_in: list }).filter((given) => Object.keys(given).length > 0);
};
const rising = fc.uniqueArray(amount, { minLength: 2, maxLength: 4 }).map((all) => all.toSorted((a, b) => a - b));

const anyRule = fc
  .record({
    currency,
    after_discounts: fc.boolean(),
    limits: fc.option(rising, { freq: 2 }),
    charge: fc.oneof(
      fc.record({ type: fc.constant('fixed'), amount }),
      fc.record({ type: fc.constant('percent'), percent, amount }),
      fc
        .tuple(rising, fc.array(someOf({ amount, percent }), { minLength: 4 }))
        .map(([starts, terms]) => ({ type: 'tiered', tiers: starts.map((from, at) => ({ from, ...terms[at] })) })),
    ),
    asked: fc.subarray(['subtotal', 'payment_method', 'location', 'product', 'membership'], { maxLength: 2 }),
    all: fc.record({
      subtotal: rising.map(([from, below]) => ({ from, below })),
      payment_method: lists('card', 'bacs'),
      location: lists('US', 'US-AK', 'DE-BE'),
      product: lists({ product_id: 1 }, { product_id: 2, variation_id: 1 }),
      membership: lists({ class: 'EDU' }, { class: 'SVC' }),
    }),
  })
  .map(({ limits, asked, all, ...fields }) => ({
    ...fields,
    ...(limits && { minimum: limits[0], maximum: limits[1] }),
    conditions: Object.fromEntries(asked.map((name) => [name, all[name]])),
  }));

const anyCase = fc.record({
  rules: fc.array(anyRule, { minLength: 1, maxLength: 6 }).map((rules) => rules.map(ruleOf)),
  holdings: fc.subarray(['membership:class:EDU', 'membership:class:SVC']),
  cart: fc.record({
    currency,
    subtotal: amount,
    discount: between(0, 3),
    items: fc.array(fc.record({ product_id: between(1, 3), variation_id: between(0, 1) }), { maxLength: 2 }),
    payment_method: fc.constantFrom('card', 'bacs', ''),
    country: fc.constantFrom('US', 'de', ''),
    state: fc.constantFrom('ak', 'DE-BE', 'BE', ''),
  }),
});

test('the plugin reads from a tariff exactly the fees that the sidecar gives, each within its limits', () => {
  const cases = fc.sample(anyCase, { numRuns: 2000, seed: 12 });
  const expected = cases.map(({ rules, cart, holdings }) =>
    feesOf(judgeRules(rules, { ...cart, subtotal: BigInt(cart.subtotal), discount: BigInt(cart.discount) }, holdings)),
  );
  const asked = cases.map(({ rules, cart, holdings }) => ({
    cart,
    decimals: currencyDecimals(cart.currency),
    tariff: tariffOf(rules, holdings),
  }));
  expect(inPlugin(asked)).toEqual(expected);

  const charged = expected.flatMap((fees, at) => fees.map((fee) => ({ ...cases[at].rules[fee.meta.rule_id], ...fee })));
  expect(charged.length).toBeGreaterThan(1000);
  expect(charged.filter((fee) => fee.amount < (fee.minimum ?? 1) || fee.amount > (fee.maximum ?? MAX_AMOUNT))).toEqual(
    [],
  );
});

test.each([
  ['JPY', 2, 150000, 4400],
  ['KWD', 2, 500, 15],
  ['KWD', 3, 5000, 145],
  ['USD', 0, 50, 1],
  ['USD', 4, 50000, 1500],
])('2.9%% in %s, where the shop counts in %i decimals, makes %i into %i', (currency, decimals, subtotal, fee) => {
  const tariff = tariffOf([ruleOf({ currency, charge: { type: 'percent', percent: '2.9' } }, 1)], []);
  const cart = { currency, subtotal, discount: 0, items: [] };
  expect(inPlugin([{ tariff, decimals, cart }])).toMatchObject([[{ amount: fee }]]);
});
