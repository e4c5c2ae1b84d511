import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { Services } from '../parts.ts';
import { groupsOf } from '../prices/groups.ts';
import { findPrice } from '../prices/price.ts';
import { readSubscription } from '../store.ts';
import { changerOf } from './at-biller.ts';
import { isBilledElsewhere } from './preview.ts';

export const optionView = z.object({
  price: z.string(),
  title: z.string().nullable().describe("Null for one of Stripe's"),
  amount: z.number().describe('Minor units, for one unit'),
  interval: z.enum(PERIOD_UNITS),
  interval_count: z.number(),
  is_current: z.boolean(),
});
type Option = z.infer<typeof optionView>;

async function pathFrom(context: Context, price: string): Promise<string[]> {
  const groups = await groupsOf(context, price);
  return [...new Set(groups.flatMap(({ upgrade_path, prices }) => (upgrade_path ? prices : [])))];
}

async function ownOptions(context: Context, name: string): Promise<Option[]> {
  const { db } = context;
  const { plan, currency } = await readSubscription(db, name);
  const prices = await Promise.all((await pathFrom(context, plan.price)).map((id) => findPrice(db, id)));
  return prices.flatMap((price) => {
    if (!price?.interval_unit || price.currency !== currency || !(price.is_active || price.id === plan.price))
      return [];
    const { id, title, amount, interval_unit: interval, interval_count } = price;
    return [{ price: id, title, amount: Number(amount), interval, interval_count, is_current: id === plan.price }];
  });
}

async function billersOptions(context: Context, services: Services, ref: string): Promise<Option[]> {
  const changer = changerOf(services, ref);
  const { from } = await changer.read(context, ref, {});
  const options: Option[] = [];
  for (const price of await pathFrom(context, from.price)) {
    const unlessUnfit = (error: unknown) =>
      error instanceof Refusal && error.fields?.price ? undefined : Promise.reject(error);
    const to = price === from.price ? from : (await changer.read(context, ref, { price }).catch(unlessUnfit))?.to;
    if (!to) continue;
    const { unit: interval, value: interval_count } = to.interval;
    options.push({
      price,
      title: null,
      amount: Number(to.unitAmount),
      interval,
      interval_count,
      is_current: to === from,
    });
  }
  return options;
}

export const planOptions = (context: Context, services: Services, name: string) =>
  isBilledElsewhere(name) ? billersOptions(context, services, name) : ownOptions(context, name);
