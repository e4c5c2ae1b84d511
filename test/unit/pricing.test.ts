import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { shareOut, sumOf } from '../../shared/money.ts';
import { calculate, lessShares, shareRefund } from '../../shared/pricing/index.ts';
import * as typedRates from '../../shared/pricing/typed-rates.ts';

const line = (unit_price, more) => ({
  ...{ product_id: 0, variation_id: 0, title: 'Item', description: '', quantity: '1', taxable: true },
  unit_price,
  ...more,
});
const fee = (key, amount, more) => ({ key, label: key, amount, taxable: false, source: 'custom', meta: {}, ...more });
const NOTHING = { coupons: [], discounts: [], fees: [], one_time_fees: [], tax_rates: [], taxes: [] };
const price = (lines, more) =>
  calculate({ currency: 'USD', period: 1, tax_mode: 'exclusive', ...NOTHING, lines, ...more });
const vat = (percent) => ({ tax_rates: [{ name: 'VAT', percent }] });
const coupon = (more) => ({ code: 'SAVE', product_ids: [], duration: 'once', ...more });

describe('typed rates', () => {
  const rounding = { ...typedRates };
  const EXAMPLES = {
    roundUnitDiscountAmount: {
      '10.555555': '10.555555',
      '10.5555554': '10.555555',
      '10.5555555': '10.555556',
      '10.5555556': '10.555556',
      '10.5555545': '10.555554',
    },
    roundUnitDiscountPercent: {
      '10.555': '10.555',
      '10.5554': '10.555',
      '10.5555': '10.556',
      '10.5556': '10.556',
      '10.5545': '10.554',
    },
    roundTaxPercent: { '10.5555': '10.5555', '10.55554': '10.5555', '10.55555': '10.5556', '9.99995': '10' },
    roundOneTimePercent: { '7.50': '7.5', '10.555': '10.55', '10.5555': '10.56', '10.5545': '10.55', '9.996': '10' },
    roundOneTimeAmount: { '7.50': '7.5', '10.555': '10.55', '10.5555': '10.56' },
    roundOneTimeTaxAmount: { '10.50': '10.5', '10.555': '10.56', '10.554': '10.55' },
  };
  const cases = Object.entries(EXAMPLES).flatMap(([rule, all]) => Object.entries(all).map((pair) => [rule, ...pair]));

  test.each(cases)('%s makes %s into %s', (rule, typed, stored) => {
    expect(rounding[rule](typed, 'USD')).toBe(stored);
  });

  test('count in a calculation as they are rounded', () => {
    const million = [line('1000000')];
    const off = (more) => price(million, more).manual_discount_total;
    expect(price([line('1000000', { discount_percent: '10.5555' })]).manual_discount_total).toBe(10_556_000);
    expect(price([line('20', { quantity: '1000000', discount_amount: '10.5555555' })]).manual_discount_total).toBe(
      1_055_555_600,
    );
    expect([off({ discounts: [{ percent: '10.555' }] }), off({ discounts: [{ amount: '10.555' }] })]).toEqual([
      10_550_000, 1055,
    ]);
    expect(price(million, { one_time_fees: [{ percent: '10.5555' }] }).fee_total).toBe(10_560_000);
    expect(price(million, { taxes: [{ percent: '10.55555' }] }).tax_total).toBe(10_555_600);
    expect(price(million, { taxes: [{ percent: '10.55554' }] }).tax_total).toBe(10_555_500);
    expect(price(million, { taxes: [{ amount: '10.555' }] }).tax_total).toBe(1056);
  });
});

describe('a calculation', () => {
  test('takes 1.79 off 11.90 at 15%, and leaves 10.11', () => {
    expect(price([line('11.90', { discount_percent: '15' })])).toMatchObject({
      subtotal: 1190,
      manual_discount_total: 179,
      total_amount: 1011,
    });
  });

  test('rounds a line once, whatever its quantity', () => {
    expect(price([line('11.90', { discount_percent: '15', quantity: '3' })]).manual_discount_total).toBe(536);
    expect(price([line('0.0049', { quantity: '1000' }), line('99.99', { quantity: '1.5' })]).subtotal).toBe(
      490 + 14_999,
    );
  });

  test.each([
    ['JPY', '1190', '100.5', [1190, 179 + 101, 91, 1001]],
    ['KWD', '11.905', '1.235', [11_905, 1786 + 1235, 888, 9772]],
  ])('keeps to the decimals of %s', (currency, unit_price, amount, expected) => {
    const priced = price([line(unit_price, { discount_percent: '15' })], {
      currency,
      discounts: [{ amount }],
      ...vat('10'),
    });
    expect([priced.subtotal, priced.manual_discount_total, priced.tax_total, priced.total_amount]).toEqual(expected);
  });

  test('works out discounts, then fees, then tax, and shows fees before discounts', () => {
    const priced = price([line('100')], {
      coupons: [coupon({ percent: '10' })],
      discounts: [{ label: 'Loyalty', amount: '10' }],
      fees: [fee('Processing', 450, { taxable: true }), fee('Handling', 200)],
      one_time_fees: [{ label: 'Set-up', percent: '5', taxable: true }],
      shipping: { label: 'Post', amount: '5', taxable: true },
      ...vat('8'),
    });
    expect(priced.summary.map(({ label, amount }) => [label, amount])).toEqual([
      ['Subtotal', 10_000],
      ['Post', 500],
      ['Processing', 450],
      ['Handling', 200],
      ['Set-up', 400],
      ['SAVE (10%)', -1000],
      ['Loyalty', -1000],
      ['VAT (8%)', 748],
      ['Total', 10_298],
    ]);
    expect([priced.fees[0].tax, priced.tax_total, priced.shipping_tax]).toEqual([36, 708, 40]);
  });

  test('counts a fee once for each source and key, and the last one wins', () => {
    const fees = [fee('a', 100), fee('a', 200, { source: 'other' }), fee('a', 300)];
    expect(price([], { fees }).fees.map(({ amount }) => amount)).toEqual([300, 200]);
  });

  test('never takes off more than the lines come to, and nothing from fees or shipping', () => {
    const more = { fees: [fee('a', 100)], shipping: { amount: '2' }, discounts: [{ amount: '9' }] };
    expect(price([line('5')], { ...more, coupons: [coupon({ amount: '50' })] })).toMatchObject({
      coupon_discount_total: 500,
      manual_discount_total: 0,
      total_amount: 300,
    });
  });

  test('gives a coupon to its products only, and for its periods only', () => {
    const lines = [line('10', { product_id: 1 }), line('10', { product_id: 2 })];
    const offIn = (more) =>
      [1, 2, 3, 4].map(
        (period) => price(lines, { period, coupons: [coupon({ percent: '50', ...more })] }).coupon_discount_total,
      );
    expect(offIn({ product_ids: [2] })).toEqual([500, 0, 0, 0]);
    expect(offIn({ duration: 'repeating', periods: 3 })).toEqual([1000, 1000, 1000, 0]);
    expect(offIn({ duration: 'forever' })).toEqual([1000, 1000, 1000, 1000]);
  });

  test('rounds a tax once for all lines, and not on each', () => {
    expect(price([line('0.10'), line('0.10'), line('0.10')], vat('5')).lines.map(({ tax }) => tax)).toEqual([1, 1, 0]);
  });

  test('takes included taxes out of the price together', () => {
    const tax_rates = [
      { name: 'GST', percent: '5' },
      { name: 'QST', percent: '9.975' },
    ];
    const lines = [
      line('114.98'),
      line('10.70', { tax_rates: [{ name: 'Books', percent: '7' }] }),
      line('1', { taxable: false }),
    ];
    const priced = price(lines, { tax_mode: 'inclusive', tax_rates });
    expect(priced.taxes.map(({ amount }) => amount)).toEqual([500, 998, 70]);
    expect(priced).toMatchObject({ tax_total: 1568, total_amount: 12_668 });
  });
});

describe('for any terms', () => {
  const decimal = (max, places) => fc.nat(max * 10 ** places).map((units) => (units / 10 ** places).toFixed(places));
  const percent = fc.oneof(decimal(100, 4), fc.constant('100'));
  const adjustment = fc.oneof(fc.record({ percent }), fc.record({ amount: decimal(300, 4) }));
  const few = (item) => fc.array(item, { maxLength: 3 });
  const rates = few(fc.record({ name: fc.constantFrom('A', 'B'), percent: decimal(30, 5) }));
  const taxable = fc.boolean();
  const anyLine = fc.record(
    {
      unit_price: fc.oneof(decimal(500, 6), decimal(1, 2)),
      quantity: fc.constantFrom('1', '3', '0.25', '1000'),
      product_id: fc.nat(2),
      taxable,
      discount_percent: percent,
      tax_rates: rates,
    },
    { requiredKeys: ['unit_price', 'quantity', 'product_id', 'taxable'] },
  );
  const anyPriced = fc
    .record({
      currency: fc.constantFrom('JPY', 'USD', 'KWD'),
      tax_mode: fc.constantFrom('exclusive', 'inclusive'),
      lines: fc.array(anyLine, { maxLength: 8 }),
      coupons: few(
        fc.tuple(adjustment, few(fc.nat(2))).map(([worth, product_ids]) => coupon({ ...worth, product_ids })),
      ),
      discounts: few(adjustment),
      fees: few(fc.record({ key: fc.constantFrom('a', 'b'), amount: fc.integer({ min: 1, max: 5000 }), taxable })),
      one_time_fees: few(adjustment.map((worth) => ({ ...worth, taxable: true }))),
      shipping: fc.option(fc.record({ amount: decimal(50, 3), taxable }), { nil: undefined }),
      tax_rates: rates,
      taxes: few(fc.record({ percent: decimal(30, 5) })),
    })
    .map(({ lines, ...terms }) => price(lines, terms));
  const partsOf = ({ lines, fees, shipping }) => [...lines, ...fees, ...(shipping ? [shipping] : [])];
  const sum = (rows, field) => rows.reduce((soFar, row) => soFar + row[field], 0);

  test('the parts add up to the total, and nothing is negative', () => {
    const property = fc.property(anyPriced, (priced) => {
      const { subtotal, coupon_discount_total, manual_discount_total, fee_total, shipping_total, total_amount } =
        priced;
      const tax = priced.tax_total + priced.shipping_tax;
      const discount = coupon_discount_total + manual_discount_total;
      const formula = subtotal - discount + fee_total + shipping_total + (priced.tax_mode === 'exclusive' ? tax : 0);
      const shown = priced.summary.filter(({ kind }) => kind !== 'total' && kind !== 'included_tax');
      const parts = partsOf(priced);
      expect([formula, sum(parts, 'total'), sum(shown, 'amount')]).toEqual([total_amount, total_amount, total_amount]);
      expect([sum(parts, 'tax'), sum(priced.taxes, 'amount'), sum(priced.discounts, 'amount')]).toEqual([
        tax,
        tax,
        discount,
      ]);
      const numbers = [priced, ...parts].flatMap(Object.values).filter((value) => typeof value === 'number');
      expect(numbers.filter((value) => !Number.isSafeInteger(value) || value < 0)).toEqual([]);
      expect(parts.filter((part) => part.tax > part.total)).toEqual([]);
    });
    fc.assert(property, { seed: 6, numRuns: 1500 });
  });

  test('any series of partial refunds gives back exactly what was paid, of each line, fee and tax', () => {
    const refunds = fc.array(fc.record({ thousandths: fc.nat(1000), item: fc.option(fc.nat(8)) }), { maxLength: 12 });
    const property = fc.property(anyPriced, refunds, (priced, series) => {
      let left = partsOf(priced).map(({ total, tax }) => ({ amount: BigInt(total), tax: BigInt(tax) }));
      let givenBack = 0n;
      for (const { thousandths, item } of [...series, { thousandths: 1000, item: null }]) {
        const amount = (sumOf(left) * BigInt(thousandths)) / 1000n;
        const shares = shareRefund(amount, left, (index) => item === null || index === item);
        left = lessShares(left, shares);
        givenBack += sumOf(shares);
        expect(sumOf(shares)).toBe(amount);
        expect([...shares, ...left].filter((part) => part.tax < 0n || part.tax > part.amount)).toEqual([]);
      }
      expect(givenBack).toBe(BigInt(priced.total_amount));
      expect(left.filter(({ amount, tax }) => amount !== 0n || tax !== 0n)).toEqual([]);
    });
    fc.assert(property, { seed: 6, numRuns: 500 });
  });
});

test('a refund is shared in proportion, and cannot be more than is left', () => {
  const left = [
    { amount: 10_800n, tax: 800n },
    { amount: 486n, tax: 36n },
  ];
  expect(shareRefund(5643n, left)).toEqual([
    { amount: 5400n, tax: 400n },
    { amount: 243n, tax: 18n },
  ]);
  expect(() => shareRefund(11_287n, left)).toThrow('more than what is left');
  expect(shareOut(100n, [1n, 1n, 1n])).toEqual([34n, 33n, 33n]);
});
