import { z } from 'zod';
import type { Period } from '../../../../shared/calendar.ts';
import { minorUnits, priceFields } from '../../../../shared/pricing/index.ts';
import { wholeNumber } from '../../../../shared/schemas.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import type { Plan } from '../model.ts';
import type { Sold } from '../price-plan.ts';
import type { Price } from '../tables.ts';

export const quantity = wholeNumber(1, 100_000);
export const cycles = wholeNumber(1, 1000);
export const trialDays = wholeNumber(0, 3650);

export const priceOptions = z.strictObject({
  trial_days: z.union([z.literal('policy'), trialDays], { error: 'must be "policy" or 0 to 3650' }).optional(),
  discount_phase: z
    .strictObject({ amount: minorUnits(0), intervals: cycles })
    .nullish()
    .describe('What the first payments cost'),
  cycles: cycles.nullish().describe('How many payments there are. Default: no end'),
  tax_mode: priceFields.shape.tax_mode,
  tax_rate_ids: priceFields.shape.tax_rate_ids,
});

export const optionsOf = ({ options }: Price): z.infer<typeof priceOptions> => JSON.parse(options);

export const intervalOf = ({ interval_unit: unit, interval_count: value }: Price): Period | null =>
  unit && { unit, value };

export const selectPrices = (db: Db) => db.selectFrom('gh_prices').selectAll();

export const findPrice = (db: Db, id: string) => selectPrices(db).where('id', '=', id).executeTakeFirst();

export async function requireOfferedPrice(db: Db, id: string): Promise<Price> {
  const price = await findPrice(db, id);
  if (!price?.is_active) throw invalidField('price', price ? 'is no longer offered' : 'is not a known price');
  return price;
}

export function soldAt(price: Price, count: number): Sold {
  const { id, title, product_id, variation_id, amount } = price;
  const discount = optionsOf(price).discount_phase ?? undefined;
  return { price: id, title, product_id, variation_id, unit_amount: Number(amount), quantity: count, discount };
}

export function planAt(price: Price, count: number): Plan {
  const interval = intervalOf(price);
  if (!interval) throw invalidField('price', 'must be recurring');
  return { ...soldAt(price, count), interval };
}
