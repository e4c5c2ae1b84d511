import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { recordId, wholeNumber } from '../../../../shared/schemas.ts';
import { label, type StoreSubscription, wholeQuantity } from '../../../modules/orders/index.ts';
import { metaData, metaValue } from '../../wordpress/index.ts';
import { gmtDate, idOrZero, instantOf, refOf } from '../fields.ts';

const quantity = z.coerce.number().min(0).transform(wholeQuantity).catch(1);
const item = z.object({ id: recordId, product_id: idOrZero, variation_id: idOrZero, quantity });

const MAX_ITEMS = 5000;

/** The part of WooCommerce Subscriptions' subscription that is read. */
const reported = z.object({
  id: recordId,
  parent_id: idOrZero,
  status: label(45),
  billing_period: z.enum(PERIOD_UNITS),
  billing_interval: wholeNumber(1, 1000),
  date_modified_gmt: gmtDate,
  start_date_gmt: gmtDate,
  trial_end_date_gmt: gmtDate,
  next_payment_date_gmt: gmtDate,
  cancelled_date_gmt: gmtDate,
  end_date_gmt: gmtDate,
  line_items: z.array(item.extend({ meta_data: metaData })).max(MAX_ITEMS),
  // Only the plugin sends the rest.
  former_line_items: z.array(item).max(MAX_ITEMS).default([]),
  /** Order lines and subscription items are numbered together, so a line with a lower id is from before the switch. */
  last_switched_item_id: idOrZero,
  failed_bill: z
    .object({ order_id: recordId, attempt: wholeNumber(1, 1000), is_exhausted: z.boolean(), at: gmtDate })
    .nullish(),
});

/** A webhook tells of a switch in the meta of the new item. */
export const wooSubscription = reported.transform(({ line_items, last_switched_item_id, ...subscription }) => {
  const switched = line_items.filter(({ meta_data }) => metaValue(meta_data, '_switched_subscription_item_id'));
  return {
    ...subscription,
    line_items: line_items.map(({ meta_data: _meta, ...fields }) => fields),
    last_switched_item_id: Math.max(last_switched_item_id, ...switched.map(({ id }) => id)),
  };
});
export type WooSubscription = z.infer<typeof wooSubscription>;

const ENDED = ['cancelled', 'expired', 'switched', 'trash'];

/** Every renewal begins by putting the subscription on hold, so that status says nothing of a failure. */
function stateOf({ status, next_payment_date_gmt, end_date_gmt }: WooSubscription): StoreSubscription['state'] {
  if (status === 'active') return end_date_gmt && !next_payment_date_gmt ? 'stopped' : 'running';
  return status === 'pending-cancel' || ENDED.includes(status) ? 'stopped' : 'collecting';
}

export function toSubscription(subscription: WooSubscription, seenAt: Date): StoreSubscription {
  const { status, parent_id, billing_interval, billing_period } = subscription;
  const [cancelledAt, endsAt] = [subscription.cancelled_date_gmt, subscription.end_date_gmt].map(instantOf);
  // A switch that moves its last item to another subscription cancels it, and ends nothing.
  const isVacated = status === 'switched' || subscription.line_items.length === 0;
  const endedAt = ENDED.includes(status) && !isVacated ? endsAt : undefined;
  // One that was first pending cancellation has the earlier date of cancellation.
  const wasEndedAtOnce = status === 'cancelled' && endedAt && cancelledAt && cancelledAt >= endedAt;
  return {
    ref: refOf(subscription.id),
    order_ref: parent_id ? refOf(parent_id) : null,
    state: stateOf(subscription),
    status,
    billing_interval: billing_interval === 1 ? billing_period : `${billing_interval} ${billing_period}s`,
    next_billing_at: instantOf(subscription.next_payment_date_gmt) ?? null,
    ended_at: endedAt ?? null,
    deleted_at: wasEndedAtOnce ? endedAt : null,
    plan: subscription.line_items.map(({ id: _id, ...item }) => item),
    seen_at: seenAt,
  };
}
