import { formatMinorUnits } from '../../../../shared/money.ts';
import { recordId } from '../../../../shared/schemas.ts';
import { isOwnRef } from '../../../modules/billing/index.ts';
import { type DisputeReport, recordCharge, recordDispute } from '../../../modules/payments/index.ts';
import { invalidField } from '../../../platform/errors.ts';
import { REFUND_FAILED } from '../messages.ts';
import { settleSale } from '../sales/settle-sale.ts';
import { dateOf, fromStripeAmount, readMetadata } from '../wire/fields.ts';
import { stripeCharge, stripeDispute, stripeIntent, stripeRefund } from '../wire/payment.ts';
import { noteOwnPayment, putOffIfUndecided } from './attempts.ts';
import { type EventHandler, objectOf, type Turn } from './event.ts';

const bare = (url: string) => url.replace(/^https?:\/\/(www\.)?|\/+$/gi, '').toLowerCase();

/** WooCommerce's gateway sends the order's number, which need not be its id, and several sites can share an account. */
async function namedOrder({ change }: Turn, raw: Record<string, unknown>): Promise<string | undefined> {
  const { order, storeFingerprint } = readMetadata(raw);
  // An order of our own knows what paid it, and must not adopt a stray payment.
  if (order && isOwnRef(order)) return undefined;
  if (order || storeFingerprint) return order ?? storeFingerprint;
  const id = recordId.safeParse(raw.order_id).data;
  const isOurs = typeof raw.site_url !== 'string' || bare(raw.site_url) === bare((await change.site()).url);
  return id && isOurs ? `woocommerce:${id}` : undefined;
}

export const onIntent: EventHandler = async (turn, event) => {
  const { change, provisioners, account } = turn;
  const { id, currency, last_payment_error: error, ...intent } = objectOf(stripeIntent, event);
  await noteOwnPayment(turn, event);
  const isPaid = event.type === 'payment_intent.succeeded';
  await recordCharge(change, provisioners, {
    ref: intent.latest_charge ?? intent.charges?.data[0]?.id ?? id,
    intentRef: id,
    billingEntity: account.billingEntity,
    currency,
    amount: fromStripeAmount(intent.amount, currency),
    namedOrder: await namedOrder(turn, intent.metadata),
    ...(isPaid
      ? { paidAt: dateOf(event.created) }
      : { failure: error?.message || error?.code || 'The payment failed.' }),
  });
  const sale = await change.db.selectFrom('gh_stripe_sales').select('id').where('intent', '=', id).executeTakeFirst();
  if (sale && isPaid) await settleSale(turn, sale.id);
};

export const onChargeRefunded: EventHandler = async (turn, event) => {
  const { id, currency, amount, ...charge } = objectOf(stripeCharge, event);
  // Releasing a hold on a card is reported as a refund, although nothing was paid.
  if (!charge.captured || (await putOffIfUndecided(turn, event))) return;
  await recordCharge(turn.change, turn.provisioners, {
    ref: id,
    intentRef: charge.payment_intent,
    billingEntity: turn.account.billingEntity,
    currency,
    amount: fromStripeAmount(amount, currency),
    refunded: fromStripeAmount(Math.max(charge.amount_refunded, charge.refunded ? amount : 0), currency),
    paidAt: dateOf(event.created),
    namedOrder: await namedOrder(turn, charge.metadata),
  });
};

export const onRefundFailed: EventHandler = async ({ change, account }, event) => {
  const { id, charge = '', amount, currency, failure_reason } = objectOf(stripeRefund, event);
  const sum = `${formatMinorUnits(fromStripeAmount(amount, currency), currency)} ${currency}`;
  await change.publish(
    REFUND_FAILED,
    { account: account.name, refund: id, payment: charge, amount: sum, reason: failure_reason },
    id,
  );
};

const CLOSED = new Map<string, DisputeReport['state']>([
  ['won', 'won'],
  ['lost', 'lost'],
  ['warning_closed', 'withdrawn'],
  ['prevented', 'withdrawn'],
  ['charge_refunded', 'withdrawn'],
]);

export const onDispute: EventHandler = async ({ change, provisioners, account }, event) => {
  const { id, status, reason, currency, payment_intent, ...dispute } = objectOf(stripeDispute, event);
  const ref = dispute.charge ?? payment_intent;
  if (!ref) throw invalidField('charge', 'is required');
  await recordDispute(change, provisioners, {
    ref: id,
    state: CLOSED.get(status) ?? 'open',
    reason,
    amount: fromStripeAmount(dispute.amount, currency),
    opened_at: dateOf(dispute.created ?? event.created),
    // Every other report on a dispute is newer than that of its creation.
    seen_at: dateOf(event.type === 'charge.dispute.created' ? 0 : event.created),
    charge: { ref, intentRef: payment_intent, billingEntity: account.billingEntity, currency },
  });
};
