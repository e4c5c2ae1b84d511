import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { planGroupOf } from '../../memberships/index.ts';
import type { Price } from '../tables.ts';
import { selectPrices } from './price.ts';

// The prices that sell the plans of a membership group.

const ROUGH_DAYS = { day: 1, week: 7, month: 30, year: 365 };

const lengthOf = ({ interval_unit: unit, interval_count }: Price) =>
  unit ? ROUGH_DAYS[unit] * interval_count : Number.MAX_SAFE_INTEGER;

/** The shortest interval first, so that within one plan a longer one is a step up. */
export async function listPrices(db: Db, { ids, productIds }: { ids: string[]; productIds: number[] }) {
  const prices = await selectPrices(db)
    .where((eb) => eb.or([eb('id', 'in', ['', ...ids]), eb('product_id', 'in', [-1, ...productIds])]))
    .orderBy('amount')
    .orderBy('seq')
    .execute();
  return prices.sort((a, b) => lengthOf(a) - lengthOf(b));
}

export const planGroupOfPrice = (context: Context, price: Price) => planGroupOf(context, price, listPrices);
