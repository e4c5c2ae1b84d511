import { inWords } from '../../../../shared/money.ts';
import { findOwnOrder, type OwnOrder, payOrder } from '../../../modules/billing/index.ts';
import { addPaymentRefs, lockOrderByRef } from '../../../modules/orders/index.ts';
import { followOrder } from '../../../modules/payments/index.ts';
import type { Turn } from '../events/event.ts';
import { PAYMENT_UNCLAIMED } from '../messages.ts';
import { chargeable, dateOf, fromStripeAmount, refOf } from '../wire/fields.ts';
import type { Purchase } from './purchase.ts';

/** Its subscription charges for it, and would do so whatever was paid beside that. */
export const isOfSubscription = ({ origin }: OwnOrder) => origin.startsWith('subscription:');

function whyNotTaken(own: OwnOrder, { total, currency }: Purchase): string | undefined {
  const { order } = own;
  if (isOfSubscription(own)) return 'That order is paid through its subscription.';
  if (order.paid_at) return 'That order was paid already.';
  const isEnough = currency === order.currency && total >= chargeable(BigInt(order.total), currency);
  return isEnough ? undefined : `That order is for ${inWords(order.total, order.currency)}.`;
}

/**
 * Pays an order of Gatehouse's own, also one that was cancelled a moment too late. A payment that it cannot take is
 * kept apart from it, so that refunding that payment cancels nothing. Safe to repeat.
 */
export async function payOwnOrder({ change, provisioners, account }: Turn, ref: string, purchase: Purchase) {
  const { id, currency, payments, metadata } = purchase;
  await lockOrderByRef(change.db, ref);
  const own = await findOwnOrder(change.db, ref);
  // A staging copy of the store has made it.
  if (metadata.orderToken && metadata.orderToken !== own?.token) return;
  if (own?.paid_by === refOf(id)) {
    await addPaymentRefs(change.db, own.order.id, payments);
    return followOrder(change, ref, provisioners);
  }
  const amount = fromStripeAmount(purchase.total, currency);
  const reason = own ? whyNotTaken(own, purchase) : 'There is no such order.';
  if (own && !reason)
    return payOrder(change, provisioners, own, {
      paidAt: dateOf(purchase.paidAt),
      paidBy: refOf(id),
      paymentRefs: payments,
    });
  const news = { account: account.name, id, order: ref, amount: inWords(amount, currency), reason };
  await change.publish(PAYMENT_UNCLAIMED, news, id);
}
