import { isDeepStrictEqual } from 'node:util';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import type { Plan, Subscription } from '../model.ts';
import { findPrice, optionsOf, planAt, requireOfferedPrice } from '../prices/price.ts';
import type { Price } from '../tables.ts';
import type { Wish } from './records.ts';

function termsOf(price: Price) {
  const { cycles = null, tax_mode: mode = 'exclusive', tax_rate_ids = null } = optionsOf(price);
  return { cycles, tax: { mode, tax_rate_ids } };
}

/** What the two prices share stays as the seller may have set it for this subscription. Cycles count from the change. */
function broughtBy(price: Price, old: Price, payments: number): Plan['brings'] {
  const [was, is] = [termsOf(old), termsOf(price)];
  if (isDeepStrictEqual(was, is)) return undefined;
  return {
    ...(is.cycles !== was.cycles && { cycles: is.cycles && payments + is.cycles }),
    ...(!isDeepStrictEqual(is.tax, was.tax) && { tax: is.tax }),
  };
}

export async function planWished(db: Db, { plan, currency, term }: Subscription, wish: Wish): Promise<Plan> {
  const { price: id = plan.price, quantity = plan.quantity } = wish;
  if (wish.by === 'customer' && term.payments === 0 && quantity !== plan.quantity)
    throw invalidField('quantity', 'cannot be changed before the first payment');
  if (id === plan.price) return { ...plan, quantity };
  const price = await requireOfferedPrice(db, id);
  if (price.currency !== currency) throw invalidField('price', `must be in ${currency}, as the subscription is`);
  const brings = broughtBy(price, (await findPrice(db, plan.price)) ?? price, term.payments);
  // A discount phase is for new subscribers.
  return { ...planAt(price, quantity), brings, ...(term.payments > 0 && { discount: undefined }) };
}
