import { formatMinorUnits, shareOut, toMinorUnits } from '../../../shared/money.ts';
import { type CouponTerms, coversPeriod } from '../../../shared/pricing/index.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import { findOwnOrder, unpaidRenewalOf } from '../billing/index.ts';
import { type Entitlement, findEntitlementByCode, lockEntitlement } from '../entitlements/index.ts';
import { type Payment, paymentsOf } from '../orders/index.ts';
import { policiesOf } from '../policies/index.ts';
import { couponsOfSheet, type Sheet } from '../pricing/index.ts';
import { OBSTACLES, obstacleTo } from '../renewals/index.ts';
import type { CartInput } from './cart.ts';

type Line = Sheet['lines'][number];

/** What Gatehouse itself priced for the payment, if that was in this currency. */
async function saleOf(db: Db, { orderRef, storeLineId }: Payment, currency: string) {
  const own = await findOwnOrder(db, orderRef);
  const line = own?.sheet.lines.find(({ id }) => String(id) === storeLineId);
  if (!line || own?.sheet.currency !== currency) return undefined;
  return { line, sheet: own.sheet, coupons: await couponsOfSheet(db, own.sheet_id) };
}

/** An amount that several lines shared is not given again whole to each. */
function carriedOver(coupon: CouponTerms, line: Line, { lines, currency }: Sheet): CouponTerms {
  const carried = { ...coupon, duration: 'once', is_carried: true } as const;
  if (coupon.amount === undefined) return carried;
  const { product_ids } = coupon;
  const covered = lines.filter(({ product_id }) => product_ids.length === 0 || product_ids.includes(product_id));
  const weights = covered.map(({ subtotal, unit_discount }) => BigInt(subtotal - unit_discount));
  const share = shareOut(toMinorUnits(coupon.amount, currency), weights)[covered.indexOf(line)] ?? 0n;
  return { ...carried, amount: formatMinorUnits(share, currency) };
}

function requireLine({ product_id, variation_id, quantity }: Entitlement, [given, another]: CartInput['lines']) {
  if (!given || another || given.product_id !== product_id || (given.variation_id ?? variation_id) !== variation_id)
    throw invalidField('lines', `must be one line, of variation ${variation_id} of product ${product_id}`);
  // 1 is what a line without a quantity has.
  if (given.quantity !== '1' && given.quantity !== String(quantity))
    throw invalidField('lines.0.quantity', `must be the entitlement's, ${quantity}`);
  return { ...given, variation_id, quantity: String(quantity) };
}

/** The cart as the renewal policy prices it, and the coupons of earlier payments that last into this one. */
export async function renewalOf(context: Context, code: string, cart: CartInput) {
  const { db } = context;
  const entitlement = await findEntitlementByCode(db, code);
  if (!entitlement) throw invalidField('renews', 'is not a known entitlement');
  const policies = await policiesOf(db, entitlement);
  const obstacle = await obstacleTo(context, entitlement, policies);
  if (obstacle) throw invalidField('renews', `is refused. ${OBSTACLES[obstacle].slice(0, -1)}`);
  const line = requireLine(entitlement, cart.lines);

  const coupons: CouponTerms[] = [];
  let first: Awaited<ReturnType<typeof saleOf>>;
  const newestFirst = (await paymentsOf(db, entitlement)).filter(({ isVoid, isMoved }) => !isVoid && !isMoved);
  for (const [paymentsSince, payment] of newestFirst.entries()) {
    const sale = await saleOf(db, payment, cart.currency);
    if (!sale) continue;
    const lasting = sale.coupons.filter((coupon) => coversPeriod(coupon, paymentsSince + 2));
    coupons.unshift(...lasting.map((coupon) => carriedOver(coupon, sale.line, sale.sheet)));
    if (sale.line.variation_id === line.variation_id) first = sale;
  }

  const kept = policies.renewal.renewal_pricing.value === 'same' && line.unit_price === undefined ? first : undefined;
  const lines = [{ ...line, unit_price: line.unit_price ?? kept?.line.unit_price }];
  const tax_mode = cart.tax_mode ?? kept?.sheet.tax_mode;
  return { coupons, input: { ...cart, lines, tax_mode, fees: [], one_time_fees: [] } };
}

/** Two unpaid renewals would both be priced as the next payment, and could both be paid. */
export async function requireOnlyRenewal(db: Db, code: string): Promise<void> {
  const entitlement = await findEntitlementByCode(db, code);
  if (entitlement) await lockEntitlement(db, entitlement.id);
  const open = await unpaidRenewalOf(db, code);
  if (open) throw new Refusal(409, 'renewal_open', `Order ${open} renews ${code} already. Pay it, or cancel it.`);
}
