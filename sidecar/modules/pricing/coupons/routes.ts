import { z } from 'zod';
import { localSpan, parseInstant } from '../../../../shared/calendar.ts';
import { currencyDecimals, parseUnits } from '../../../../shared/money.ts';
import {
  amountOrPercent,
  COUPON_DURATIONS,
  couponCode,
  currency,
  exactDecimal,
  percent,
  roundOneTimePercent,
} from '../../../../shared/pricing/index.ts';
import { dataOf, idParams, recordId, text, timestamp, wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { findProduct } from '../../catalog/index.ts';
import type { Coupon } from '../tables.ts';
import { countRedemptions, selectCoupons } from './redemptions.ts';

const limit = wholeNumber(1, 1_000_000_000).nullish();

/** What a coupon gives is fixed. Only who may still use it can change. */
const availability = z.strictObject({
  max_redemptions: limit,
  max_per_customer: limit,
  starts_at: text(40).nullish().describe("A date begins at midnight in the site's time zone"),
  expires_at: text(40).nullish().describe("A date lasts through 23:59:59 in the site's time zone"),
  active: z.boolean().optional(),
});

const couponInput = availability
  .extend({
    code: couponCode.regex(/^[\p{L}\p{N}_.-]*$/u, 'must have only letters, digits, - _ and .'),
    percent: percent.optional(),
    amount: exactDecimal(4).optional(),
    currency: currency.optional().describe('Needed with an amount or a minimum'),
    duration: z.enum(COUPON_DURATIONS).default('once'),
    periods: wholeNumber(1, 1200).optional().describe('How many payments a repeating coupon is for'),
    product_ids: z.array(recordId).max(500).default([]),
    minimum_subtotal: exactDecimal(4).optional(),
  })
  .refine(...amountOrPercent);

const couponView = z.object({
  id: z.number(),
  code: z.string(),
  percent: z.string().nullable(),
  amount: z.string().nullable(),
  currency: z.string().nullable(),
  duration: z.enum(COUPON_DURATIONS),
  periods: z.number().nullable(),
  product_ids: z.array(z.number()),
  minimum_subtotal: z.string().nullable(),
  max_redemptions: z.number().nullable(),
  max_per_customer: z.number().nullable(),
  redemptions: z.number().describe('With those that open quotes and unpaid orders hold'),
  starts_at: timestamp.nullable(),
  expires_at: timestamp.nullable(),
  active: z.boolean(),
  created_at: timestamp,
});

async function presentCoupon(db: Db, { is_active, ...coupon }: Coupon): Promise<z.infer<typeof couponView>> {
  return {
    ...coupon,
    product_ids: JSON.parse(coupon.product_ids),
    redemptions: await countRedemptions(db, coupon.id),
    starts_at: coupon.starts_at?.toISOString() ?? null,
    expires_at: coupon.expires_at?.toISOString() ?? null,
    active: is_active === 1,
    created_at: coupon.created_at.toISOString(),
  };
}

async function availabilityOf({ site }: Change, given: z.infer<typeof availability>, before?: Coupon) {
  const { timeZone } = await site();
  function instantOf(field: 'starts_at' | 'expires_at') {
    const typed = given[field];
    if (typed === undefined || typed === null) return typed === null ? null : (before?.[field] ?? null);
    const isFirstDay = field === 'starts_at' && typed.length === 10;
    const instant = isFirstDay ? localSpan(typed, timeZone)?.start : parseInstant(typed, timeZone);
    if (!instant) throw invalidField(field, 'must be a date like 2030-12-31, or a date and time');
    return instant;
  }
  const [starts_at, expires_at] = [instantOf('starts_at'), instantOf('expires_at')];
  if (starts_at && expires_at && expires_at < starts_at) throw invalidField('expires_at', 'must be after starts_at');
  const { max_redemptions, max_per_customer, active } = given;
  const is_active = active === undefined ? (before?.is_active ?? 1) : Number(active);
  return { max_redemptions, max_per_customer, starts_at, expires_at, is_active };
}

async function checkWorth(db: Db, input: z.infer<typeof couponInput>): Promise<void> {
  for (const field of ['amount', 'minimum_subtotal'] as const) {
    const typed = input[field];
    if (typed === undefined) continue;
    if (!input.currency) throw invalidField('currency', `is required with ${field}`);
    const decimals = currencyDecimals(input.currency);
    if (parseUnits(typed, decimals) === undefined)
      throw invalidField(field, `must have at most ${decimals} decimals in ${input.currency}`);
  }
  if ((input.amount ?? roundOneTimePercent(input.percent ?? '0')) === '0')
    throw invalidField(input.amount ? 'amount' : 'percent', 'must be more than 0');
  if ((input.duration === 'repeating') !== (input.periods !== undefined))
    throw invalidField('periods', 'is required when the duration is repeating, and only then');
  for (const [index, id] of input.product_ids.entries()) {
    if (!(await findProduct(db, id))) throw invalidField(`product_ids.${index}`, 'is not a known product');
  }
}

async function createCoupon(change: Change, input: z.infer<typeof couponInput>): Promise<Coupon> {
  const { db, now } = change;
  const { code, amount, currency, duration, periods, minimum_subtotal } = input;
  await checkWorth(db, input);
  const row = {
    ...{ code, amount, currency, duration, periods, minimum_subtotal },
    ...(await availabilityOf(change, input)),
    percent: input.percent && roundOneTimePercent(input.percent),
    product_ids: JSON.stringify([...new Set(input.product_ids)]),
    created_at: now,
  };
  if (!(await insertUnlessDuplicate(db.insertInto('gh_coupons').values(row))))
    throw new Refusal(409, 'code_taken', `There is a coupon ${code} already.`);
  const coupon = await selectCoupons(db).where('code', '=', code).executeTakeFirstOrThrow();
  await change.audit('coupon.created', `coupon:${coupon.id}`);
  return coupon;
}

async function requireCoupon(query: ReturnType<typeof selectCoupons>, id: number): Promise<Coupon> {
  const coupon = await query.where('id', '=', id).executeTakeFirst();
  if (!coupon) throw notFound(`Coupon ${id}`);
  return coupon;
}

export const couponRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/v1/coupons',
    summary: 'Create a coupon',
    access: 'pricing:write',
    status: 201,
    body: jsonBody(couponInput),
    response: dataOf(couponView),
    handle: async (change, { body }) => ({ data: await presentCoupon(change.db, await createCoupon(change, body)) }),
  }),
  readRoute({
    path: '/v1/coupons',
    summary: 'List coupons',
    access: 'pricing:read',
    query: pageQuery.extend({ code: couponCode.optional() }),
    response: pageOf(couponView),
    handle({ db }, { query }) {
      const coupons = query.code ? selectCoupons(db).where('code', '=', query.code) : selectCoupons(db);
      return newestFirst(coupons, query, (rows) => Promise.all(rows.map((row) => presentCoupon(db, row))));
    },
  }),
  readRoute({
    path: '/v1/coupons/{id}',
    summary: 'Show a coupon',
    access: 'pricing:read',
    params: idParams,
    response: dataOf(couponView),
    handle: async ({ db }, { params }) => ({
      data: await presentCoupon(db, await requireCoupon(selectCoupons(db), params.id)),
    }),
  }),
  writeRoute({
    method: 'PATCH',
    path: '/v1/coupons/{id}',
    summary: "Change a coupon's limits and dates, or switch it off",
    access: 'pricing:write',
    params: idParams,
    body: jsonBody(availability),
    response: dataOf(couponView),
    async handle(change, { params: { id }, body }) {
      const { db } = change;
      const fields = await availabilityOf(change, body, await requireCoupon(selectCoupons(db).forUpdate(), id));
      await db.updateTable('gh_coupons').set(fields).where('id', '=', id).execute();
      await change.audit('coupon.updated', `coupon:${id}`, body);
      return { data: await presentCoupon(db, await requireCoupon(selectCoupons(db), id)) };
    },
  }),
];
