import { z } from 'zod';
import {
  country,
  type PriceInput,
  percent,
  roundTaxPercent,
  stateIn,
  type TaxRate,
} from '../../../shared/pricing/index.ts';
import { dataOf, idParams, requiredText } from '../../../shared/schemas.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField, notFound } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import type { StoredRate } from './tables.ts';

const selectRates = (db: Db) => db.selectFrom('gh_tax_rates').selectAll();

const rateOf = ({ name, percent }: StoredRate): TaxRate => ({ name, percent });

/** Reads all the rates that the input names in one query. */
export async function readRates(db: Db, { address, tax_rate_ids, lines }: Omit<PriceInput, 'currency'>) {
  const ids = [...new Set([...(tax_rate_ids ?? []), ...lines.flatMap((line) => line.tax_rate_ids ?? [])])];
  const active = selectRates(db).where('is_active', '=', 1).orderBy('id');
  const rows = ids.length > 0 ? await active.where('id', 'in', ids).execute() : [];
  const known = new Map(rows.map((row) => [row.id, rateOf(row)]));
  const named = (wanted: number[], field: string) =>
    wanted.map((id, index) => {
      const rate = known.get(id);
      if (!rate) throw invalidField(`${field}.${index}`, 'is not an active tax rate');
      if (wanted.indexOf(id) < index) throw invalidField(`${field}.${index}`, 'is given twice');
      return rate;
    });
  if (tax_rate_ids || !address) return { named, forAll: named(tax_rate_ids ?? [], 'tax_rate_ids') };
  const local = await active.where('country', '=', address.country).execute();
  return { named, forAll: local.filter(({ state }) => state === null || state === address.state).map(rateOf) };
}

export async function ratesStillActive(db: Db, ids: PriceInput['tax_rate_ids']) {
  const named = ids?.length ? await selectRates(db).where('id', 'in', ids).execute() : [];
  return ids?.filter((id) => named.some((rate) => rate.id === id && rate.is_active));
}

/** For a later payment on the same terms. A rate that has been switched off since no longer applies. */
export async function ratesToday(db: Db, { address, tax_rate_ids }: Pick<PriceInput, 'address' | 'tax_rate_ids'>) {
  const active = await ratesStillActive(db, tax_rate_ids);
  return (await readRates(db, { address, tax_rate_ids: active, lines: [] })).forAll;
}

/** Whether a buyer's country can change what they pay. */
export const taxesByAddress = async (db: Db) =>
  (await selectRates(db).where('is_active', '=', 1).where('country', 'is not', null).limit(1).execute()).length > 0;

export const checkRates = (db: Db, { tax_rate_ids }: Pick<PriceInput, 'tax_rate_ids'>) =>
  readRates(db, { tax_rate_ids, lines: [] });

const rateFields = z.strictObject({
  name: requiredText(100),
  percent,
  country: country.nullish(),
  state: requiredText(64).toUpperCase().nullish(),
  active: z.boolean().optional(),
});

const rateView = z.object({
  id: z.number(),
  name: z.string(),
  percent: z.string(),
  country: z.string().nullable(),
  state: z.string().nullable(),
  active: z.boolean(),
});

const presentRate = ({ is_active, ...rate }: StoredRate) => ({ ...rate, active: is_active === 1 });

function rowOf({ name, percent, country = null, state = null, active = true }: z.infer<typeof rateFields>) {
  if (state && !country) throw invalidField('country', 'is required with a state');
  return {
    name,
    percent: roundTaxPercent(percent),
    country,
    state: country && state && stateIn(country, state),
    is_active: Number(active),
  };
}

async function requireRate(query: ReturnType<typeof selectRates>, id: number) {
  const rate = await query.where('id', '=', id).executeTakeFirst();
  if (!rate) throw notFound(`Tax rate ${id}`);
  return presentRate(rate);
}

export const taxRateRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/v1/tax-rates',
    summary: 'Add a rate to the tax library',
    access: 'pricing:write',
    status: 201,
    body: jsonBody(rateFields),
    response: dataOf(rateView),
    async handle({ db, audit }, { body }) {
      const row = rowOf(body);
      const id = await insertedId(db.insertInto('gh_tax_rates').values(row));
      await audit('tax_rate.created', `tax_rate:${id}`, row);
      return { data: presentRate({ id, ...row }) };
    },
  }),
  readRoute({
    path: '/v1/tax-rates',
    summary: 'List the tax library',
    access: 'pricing:read',
    query: pageQuery.extend({ country: country.optional() }),
    response: pageOf(rateView),
    handle({ db }, { query }) {
      const rates = query.country ? selectRates(db).where('country', '=', query.country) : selectRates(db);
      return newestFirst(rates, query, (rows) => rows.map(presentRate));
    },
  }),
  readRoute({
    path: '/v1/tax-rates/{id}',
    summary: 'Show a tax rate',
    access: 'pricing:read',
    params: idParams,
    response: dataOf(rateView),
    handle: async ({ db }, { params }) => ({ data: await requireRate(selectRates(db), params.id) }),
  }),
  writeRoute({
    method: 'PATCH',
    path: '/v1/tax-rates/{id}',
    summary: 'Change or retire a tax rate. What has been sent or ordered keeps the old one',
    access: 'pricing:write',
    params: idParams,
    body: jsonBody(rateFields.partial()),
    response: dataOf(rateView),
    async handle({ db, audit }, { params: { id }, body }) {
      const row = rowOf({ ...(await requireRate(selectRates(db).forUpdate(), id)), ...body });
      await db.updateTable('gh_tax_rates').set(row).where('id', '=', id).execute();
      await audit('tax_rate.updated', `tax_rate:${id}`, body);
      return { data: presentRate({ id, ...row }) };
    },
  }),
];

/** The states that have rates of their own, like `US-CA`. */
export async function taxedStates(db: Db): Promise<string[]> {
  const rates = await selectRates(db).where('is_active', '=', 1).where('state', 'is not', null).execute();
  return [...new Set(rates.map(({ country, state }) => `${country}-${state}`))].sort();
}
