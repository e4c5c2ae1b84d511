import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { inWords } from '../../../../shared/money.ts';
import { recordId, text } from '../../../../shared/schemas.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import type { PriceList } from '../../memberships/index.ts';
import { ratesToday, taxedStates, taxesByAddress } from '../../pricing/index.ts';
import { trialOffered } from '../checkout/trial.ts';
import { gatewaysFor, type Parts } from '../parts.ts';
import { listPrices } from '../prices/plan-groups.ts';
import { intervalOf, optionsOf, selectPrices } from '../prices/price.ts';
import type { Price } from '../tables.ts';
import { countriesIn } from './countries.ts';
import { gatewaysView, presentGateways } from './page-outcome.ts';

/** A signed-in user, with their address if it is proven. */
export const visitorFields = z
  .strictObject({ id: recordId, email: text(254).optional() })
  .transform(({ id, email }) => ({ id, email }));

export const offerView = z.object({
  title: z.string(),
  terms: z.object({
    amount: z.string().describe('Like 49.00 USD'),
    is_free: z.boolean(),
    interval: z.object({ unit: z.enum(PERIOD_UNITS), value: z.number() }).nullable(),
    trial: z.object({ days: z.number(), needs_card: z.boolean(), converts: z.boolean() }).nullable(),
    discount_phase: z.object({ amount: z.string(), intervals: z.number() }).nullable(),
    cycles: z.number().nullable(),
    tax: z.enum(['none', 'added', 'included']),
    tax_rates: z
      .array(z.object({ name: z.string(), percent: z.string() }))
      .describe('Empty when they go by the address'),
  }),
  countries: z.array(z.object({ code: z.string(), name: z.string() })).describe('Empty unless tax goes by the address'),
  states: z.array(z.string()).describe('Those with rates of their own, like US-CA'),
  gateways: gatewaysView,
  is_change: z.boolean().optional().describe("Whether it would change the user's subscription"),
  replaces: z.array(z.string()).optional().describe("The user's plans that it would end"),
});

export const needsCountry = async (db: Db, price: Price) =>
  Number(price.amount) > 0 && !optionsOf(price).tax_rate_ids && (await taxesByAddress(db));

export async function linkedPrice(db: Db, token: string): Promise<Price> {
  const price = await selectPrices(db).where('token', '=', token).executeTakeFirst();
  if (!price?.is_active) throw notFound('The offer');
  return price;
}

type Offer = z.infer<typeof offerView>;

async function termsOf(
  db: Db,
  price: Price,
  money: (amount: bigint, currency: string) => string,
): Promise<Offer['terms']> {
  const { amount, currency } = price;
  const { discount_phase: phase, cycles = null, tax_mode, tax_rate_ids } = optionsOf(price);
  const { days, needsCard, converts } = await trialOffered(db, price, { organization_id: null });
  const [isByAddress, tax_rates] = [await needsCountry(db, price), await ratesToday(db, { tax_rate_ids })];
  const taxed = tax_mode === 'inclusive' ? 'included' : 'added';
  return {
    ...{ amount: money(BigInt(amount), currency), is_free: Number(amount) === 0, interval: intervalOf(price), cycles },
    trial: days > 0 ? { days, needs_card: needsCard, converts } : null,
    discount_phase: phase ? { ...phase, amount: money(BigInt(phase.amount), currency) } : null,
    ...{ tax: isByAddress || tax_rates.length > 0 ? taxed : 'none', tax_rates },
  };
}

/** What a buyer must know, and what they must be asked. */
export async function offerOf(db: Db, parts: Parts, price: Price, locale: string): Promise<Offer> {
  const isByAddress = await needsCountry(db, price);
  return {
    title: price.title,
    terms: await termsOf(db, price, inWords),
    countries: isByAddress ? countriesIn(locale) : [],
    states: isByAddress ? await taxedStates(db) : [],
    gateways: presentGateways(gatewaysFor(parts, price)),
  };
}

/** For pricing pages. */
export const priceList: PriceList<Price> = {
  list: listPrices,
  describe: async (db, price, money) =>
    price.is_active
      ? { id: price.id, token: price.token, currency: price.currency, terms: await termsOf(db, price, money) }
      : undefined,
};
