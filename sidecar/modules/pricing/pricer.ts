import {
  calculate,
  type LineInput,
  type LineTerms,
  type Priced,
  type PriceInput,
  type PriceTerms,
  PricingProblem,
} from '../../../shared/pricing/index.ts';
import type { Context } from '../../platform/context.ts';
import { type FieldProblems, invalidField, invalidFields } from '../../platform/errors.ts';
import { MAX_PROBLEMS_REPORTED } from '../../platform/validate.ts';
import { findProduct, type Product } from '../catalog/index.ts';
import { checkAvailable, checkFit, findCoupons, type Redeemer, termsOfCoupon } from './coupons/redemptions.ts';
import { listPriceOf, type ShopPrice } from './list-prices.ts';
import { readRates } from './tax-rates.ts';

export interface Calculation {
  terms: PriceTerms;
  priced: Priced;
}

/** Looks up what the input names, and prices it. It redeems nothing. */
export type Pricer = (
  context: Context,
  input: PriceInput & { period?: number },
  redeemer?: Redeemer,
) => Promise<Calculation>;

export function priceTerms(terms: PriceTerms): Calculation {
  try {
    return { terms, priced: calculate(terms) };
  } catch (error) {
    throw error instanceof PricingProblem ? invalidField(error.field, error.message) : error;
  }
}

function checkCurrencies({ currency, shipping, ...input }: PriceInput): void {
  const parts = (['lines', 'discounts', 'fees', 'one_time_fees', 'taxes'] as const).flatMap((list) =>
    (input[list] ?? []).map((part, index) => ({ field: `${list}.${index}`, given: part.currency })),
  );
  const mixed = [...parts, { field: 'shipping', given: shipping?.currency }]
    .filter(({ given = currency }) => given !== currency)
    .slice(0, MAX_PROBLEMS_REPORTED);
  const problems: FieldProblems = Object.fromEntries(
    mixed.map(({ field, given }) => [`${field}.currency`, [`is ${given}, but the whole is in ${currency}`]]),
  );
  if (mixed.length > 0) throw invalidFields(problems);
}

/** Asks once for each key. */
function remembering<Value>() {
  const known = new Map<string | number, Value>();
  return async (key: string | number, load: () => Promise<Value>) => {
    if (!known.has(key)) known.set(key, await load());
    return known.get(key) as Value;
  };
}

function describeCatalogLine(line: LineInput, field: string, product: Product | undefined) {
  if (!product) throw invalidField(`${field}.product_id`, 'is not a known product');
  const { variations } = product;
  const wanted = line.variation_id ?? (variations.length === 1 ? variations[0]?.id : undefined);
  const variation = variations.find(({ id }) => id === wanted);
  if (!variation)
    throw invalidField(`${field}.variation_id`, `must be one of ${variations.map(({ id }) => id).join(', ')}`);
  if (line.class && line.class !== product.class)
    throw invalidField(`${field}.class`, `must be the product's, ${product.class}`);
  if (line.quantity.includes('.')) throw invalidField(`${field}.quantity`, 'must be a whole number for a product');
  const fullTitle = variations.length > 1 ? `${product.title} – ${variation.title}` : product.title;
  return {
    product_id: product.id,
    variation_id: variation.id,
    title: line.title ?? [...fullTitle].slice(0, 255).join(''),
  };
}

function describeCustomLine(line: LineInput, field: string) {
  if (line.variation_id) throw invalidField(`${field}.variation_id`, 'needs a product_id');
  if (line.class === 'PLG') throw invalidField(`${field}.class`, 'cannot be PLG, since a key needs a product');
  return { product_id: 0, variation_id: 0, title: line.title ?? 'Item', class: line.class };
}

export function createPricer(shopPrice: ShopPrice): Pricer {
  return async (context, input, redeemer = {}) => {
    const { db } = context;
    const { currency, discounts = [], fees = [], one_time_fees = [], taxes = [], period = 1 } = input;
    checkCurrencies(input);
    const rates = await readRates(db, input);
    const [productOf, priceOf] = [remembering<Product | undefined>(), remembering<string | undefined>()];

    const lines: LineTerms[] = [];
    for (const [index, line] of input.lines.entries()) {
      const field = `lines.${index}`;
      const { product_id: id, description, quantity, discount_percent, discount_amount, taxable } = line;
      const item = id
        ? describeCatalogLine(line, field, await productOf(id, () => findProduct(db, id)))
        : describeCustomLine(line, field);
      const listed = () => priceOf(`${id} ${item.variation_id}`, () => listPriceOf(db, shopPrice, item, currency));
      const unit_price = line.unit_price ?? (id ? await listed() : undefined);
      if (unit_price === undefined) {
        const why = id ? `, since product ${id} has no list price in ${currency}` : '';
        throw invalidField(`${field}.unit_price`, `is required${why}`);
      }
      const tax_rates = line.tax_rate_ids && rates.named(line.tax_rate_ids, `${field}.tax_rate_ids`);
      lines.push({ ...item, description, unit_price, quantity, discount_percent, discount_amount, taxable, tax_rates });
    }

    const coupons = await findCoupons(db, input.coupons ?? []);
    // A later payment has the coupon from the first, whatever has become of the offer.
    if (period === 1) await checkAvailable(context, coupons, redeemer);
    const calculation = priceTerms({
      ...{ currency, lines, period, discounts, fees, one_time_fees, taxes },
      coupons: coupons.map(termsOfCoupon),
      shipping: input.shipping ?? undefined,
      tax_mode: input.tax_mode ?? 'exclusive',
      tax_rates: rates.forAll,
    });
    checkFit(coupons, calculation.priced);
    return calculation;
  };
}
