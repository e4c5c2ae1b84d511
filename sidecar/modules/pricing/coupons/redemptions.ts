import { inWords, toMinorUnits } from '../../../../shared/money.ts';
import type { CouponTerms, Priced } from '../../../../shared/pricing/index.ts';
import type { Change, Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import type { Coupon } from '../tables.ts';

/** Who would use the coupons, and for what. Its own earlier use does not count against it. */
export interface Redeemer {
  holder?: string;
  customerId?: number;
}

export const selectCoupons = (db: Db) => db.selectFrom('gh_coupons').selectAll();

export async function countRedemptions(db: Db, couponId: number, { holder, customerId }: Redeemer = {}) {
  let uses = db.selectFrom('gh_coupon_redemptions').where('coupon_id', '=', couponId);
  if (holder) uses = uses.where('holder', '!=', holder);
  if (customerId) uses = uses.where('customer_id', '=', customerId);
  return Number((await uses.select((eb) => eb.fn.countAll().as('count')).executeTakeFirstOrThrow()).count);
}

async function whyUnavailable({ db, now }: Context, coupon: Coupon, redeemer: Redeemer): Promise<string | undefined> {
  const { id, is_active, starts_at, expires_at, max_redemptions, max_per_customer } = coupon;
  if (!is_active) return 'is no longer offered';
  if (starts_at && now < starts_at) return `cannot be used before ${starts_at.toISOString()}`;
  if (expires_at && now > expires_at) return 'has expired';
  if (max_redemptions && (await countRedemptions(db, id, { holder: redeemer.holder })) >= max_redemptions)
    return 'has been used up';
  if (max_per_customer && redeemer.customerId && (await countRedemptions(db, id, redeemer)) >= max_per_customer)
    return 'has been used by this customer as often as it may be';
  return undefined;
}

/** In the order of the codes. With `lock`, in order of code, so that two buyers cannot wait for each other. */
export async function findCoupons(db: Db, codes: string[], { lock = false } = {}): Promise<Coupon[]> {
  if (codes.length === 0) return [];
  const query = selectCoupons(db).where('code', 'in', codes).orderBy('code');
  const rows = await (lock ? query.forUpdate() : query).execute();
  return codes.map((code, index) => {
    const coupon = rows.find((row) => row.code === code);
    if (!coupon) throw invalidField(`coupons.${index}`, 'is not a known coupon');
    if (codes.indexOf(code) < index) throw invalidField(`coupons.${index}`, 'is given twice');
    return coupon;
  });
}

export async function checkAvailable(context: Context, coupons: Coupon[], redeemer: Redeemer): Promise<void> {
  for (const [index, coupon] of coupons.entries()) {
    const cause = await whyUnavailable(context, coupon, redeemer);
    if (cause) throw invalidField(`coupons.${index}`, cause);
  }
}

function whyUnfit(coupon: Coupon, { currency, subtotal, lines }: Priced): string | undefined {
  if (coupon.currency && coupon.currency !== currency) return `is for ${coupon.currency}, not for ${currency}`;
  const minimum = toMinorUnits(coupon.minimum_subtotal ?? '0', currency);
  if (subtotal < minimum) return `needs a subtotal of at least ${inWords(minimum, currency)}`;
  const products = new Set<number>(JSON.parse(coupon.product_ids));
  const hasLine = products.size === 0 || lines.some(({ product_id }) => products.has(product_id));
  return hasLine ? undefined : 'is not for any of these products';
}

export function checkFit(coupons: Coupon[], priced: Priced): void {
  for (const [index, coupon] of coupons.entries()) {
    const cause = whyUnfit(coupon, priced);
    if (cause) throw invalidField(`coupons.${index}`, cause);
  }
}

export const termsOfCoupon = ({ code, amount, percent, product_ids, duration, periods }: Coupon): CouponTerms => ({
  code,
  amount: amount ?? undefined,
  percent: percent ?? undefined,
  product_ids: JSON.parse(product_ids),
  duration,
  periods: periods ?? undefined,
});

export async function releaseCoupons(db: Db, holder: string): Promise<void> {
  await db.deleteFrom('gh_coupon_redemptions').where('holder', '=', holder).execute();
}

async function recordUses({ db, now }: Change, coupons: Coupon[], { holder, customerId }: Required<Redeemer>) {
  await releaseCoupons(db, holder);
  const uses = coupons.map(({ id }) => ({ coupon_id: id, holder, customer_id: customerId, created_at: now }));
  if (uses.length > 0) await db.insertInto('gh_coupon_redemptions').values(uses).execute();
}

/** Takes one use of each. The coupons' locks make simultaneous buyers take turns, so no limit is passed. */
export async function redeemCoupons(change: Change, codes: string[], redeemer: Required<Redeemer>): Promise<void> {
  const coupons = await findCoupons(change.db, codes, { lock: true });
  await checkAvailable(change, coupons, redeemer);
  await recordUses(change, coupons, redeemer);
}

/** Counts uses again that were given back, whatever the limits say, because their order was paid after all. */
export async function reclaimCoupons(change: Change, used: CouponTerms[], redeemer: Required<Redeemer>) {
  const codes = used.filter(({ is_carried }) => !is_carried).map(({ code }) => code);
  await recordUses(change, await findCoupons(change.db, codes, { lock: true }), redeemer);
}
