import { calculate, priceFields } from '../../dist/shared/pricing/index.js';
import { medianRates, under } from './measure.js';

const RATES = [
  [{ name: 'VAT', percent: '19' }],
  [
    { name: 'GST', percent: '5' },
    { name: 'QST', percent: '9.975' },
  ],
];

/** Every step that shares an amount among the lines has work to do. */
function requestOf(count) {
  const lines = Array.from({ length: count }, (_, index) => ({
    unit_price: `${(index * 37) % 500}.${(index * 53) % 100}`,
    quantity: String(1 + (index % 7)),
    discount_percent: `${index % 30}.5555`,
  }));
  return {
    ...{ currency: 'USD', lines, shipping: { amount: '4.90' }, discounts: [{ percent: '7.5' }] },
    fees: [{ key: 'handling', label: 'Handling', amount: 450, taxable: true }],
    one_time_fees: [{ percent: '2.9' }],
    taxes: [{ amount: '12.34' }],
  };
}

function loadOf(count) {
  const request = requestOf(count);
  const coupons = [{ code: 'SAVE', amount: '25', product_ids: [], duration: 'once' }];
  return (seconds) => {
    const start = performance.now();
    let runs = 0;
    for (; performance.now() - start < seconds * 1000; runs++) {
      const input = priceFields.parse(request);
      for (const [index, line] of input.lines.entries()) line.tax_rates = RATES[index % 2];
      const priced = calculate({ ...input, coupons, period: 1, tax_mode: 'exclusive', tax_rates: RATES[0] });
      const parts = [...priced.lines, ...priced.fees, priced.shipping];
      if (parts.reduce((sum, { total }) => sum + total, 0) !== priced.total_amount)
        throw new Error('A total is wrong.');
    }
    return (runs * 1000) / (performance.now() - start);
  };
}

export async function benchPricing() {
  const [small, large] = ['validating and pricing 100 lines', 'validating and pricing 1,000 lines'];
  const rates = await medianRates({ [small]: loadOf(100), [large]: loadOf(1000) });
  return { rates, goals: [under('time for each line, 1,000 ÷ 100', rates[small] / rates[large] / 10, 1.25)] };
}
