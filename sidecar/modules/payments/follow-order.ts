import { larger } from '../../../shared/money.ts';
import type { Change } from '../../platform/context.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { annotateOrder, followTakenBack, paymentRefsOfOrder, type StoredOrder, selectOrders } from '../orders/index.ts';
import { applyDisputes } from './apply-disputes.ts';
import { lockNames } from './locks.ts';
import { chargesOf, namesOf, refsOf } from './match.ts';
import type { Charge } from './tables.ts';

const isGivenBack = ({ amount, refunded }: Charge) => BigInt(refunded) > 0n && BigInt(refunded) >= BigInt(amount);

/** The `pi` of `pi_1`. */
const kindOf = (ref: string) => ref.split('_')[0];

/** Giving back a surplus, such as a second payment or what was never captured, refunds nothing of the order. */
function refundedOf(order: StoredOrder, paymentRefs: string[], charges: Charge[]): bigint {
  const known = charges.flatMap(refsOf);
  const isUnseen = (ref: string) => !known.includes(ref) && known.map(kindOf).includes(kindOf(ref));
  if (paymentRefs.some(isUnseen)) return 0n;
  const alike = charges.filter(({ currency }) => currency === order.currency.toUpperCase());
  const sum = (field: 'amount' | 'refunded') => alike.reduce((soFar, charge) => soFar + BigInt(charge[field]), 0n);
  const surplus = larger(sum('amount') - BigInt(order.total), 0n);
  return larger(sum('refunded') - surplus, 0n);
}

function refundOf(order: StoredOrder, paymentRefs: string[], charges: Charge[]) {
  const refunded = refundedOf(order, paymentRefs, charges);
  // The charges may add up to less than the order, or be in another currency.
  const givenBack = charges.filter(isGivenBack).flatMap(refsOf);
  const isNothingKept = charges.every(isGivenBack) && paymentRefs.every((ref) => givenBack.includes(ref));
  const coversOrder = paymentRefs.length > 0 && refunded > 0n && refunded >= BigInt(order.total);
  return {
    refunded: paymentRefs.length > 0 || charges.length === 1 ? refunded : 0n,
    isFullyRefunded: isNothingKept || coversOrder,
  };
}

/** Applies all that gateways have said of the order's payments. Safe to repeat. */
export async function followOrder(change: Change, orderRef: string, provisioners: Provisioner[]): Promise<void> {
  const { db } = change;
  const order = await selectOrders(db).where('ref', '=', orderRef).forUpdate().executeTakeFirstOrThrow();
  const paymentRefs = await paymentRefsOfOrder(db, order.id);
  await lockNames(db, paymentRefs.length > 0 ? paymentRefs : namesOf(order));
  const charges = (await chargesOf(db, order, paymentRefs)).filter(({ paid_at }) => paid_at !== null);
  const [first] = charges;
  if (!first) return;

  await annotateOrder(change, provisioners, order, {
    billingEntity: first.billing_entity,
    ...refundOf(order, paymentRefs, charges),
  });
  await applyDisputes(change, provisioners, orderRef, charges);
  await followTakenBack(change, provisioners, orderRef);
}
