import {
  recordBill,
  recordSubscription,
  type StoreSubscription,
  wholeQuantity,
} from '../../../modules/orders/index.ts';
import { sha256 } from '../../../platform/crypto.ts';
import { learnPrices, productOfPrice } from '../prices.ts';
import { linkOf } from '../sales/links.ts';
import { openSale, updateSale } from '../sales/sale.ts';
import { settleSale } from '../sales/settle-sale.ts';
import { dateOf, refOf } from '../wire/fields.ts';
import { type Subscription, stripeSubscription } from '../wire/subscription.ts';
import { type EventHandler, objectOf, type StripeEvent, type Turn } from './event.ts';

type Standing = Pick<StoreSubscription, 'state' | 'ended_at' | 'deleted_at'>;

function ending({ periodEnd, cancel_at, cancel_at_period_end }: Subscription, endedAt: number): Standing {
  const wasDue = cancel_at_period_end || [periodEnd, cancel_at].some((due) => due !== undefined && endedAt >= due);
  return { state: 'stopped', ended_at: dateOf(endedAt), deleted_at: wasDue ? null : dateOf(endedAt) };
}

function standingOf(subscription: Subscription, event: StripeEvent): Standing {
  const { status, periodEnd = 0, cancel_at = Infinity, cancel_at_period_end } = subscription;
  if (status === 'incomplete_expired' || status === 'paused') return { state: 'stopped', ended_at: null };
  if (status === 'canceled' || event.type.endsWith('.deleted'))
    return ending(subscription, subscription.ended_at ?? event.created);
  // Also a status that Stripe adds later: it gives no time and ends nothing.
  if (status !== 'active' && status !== 'trialing') return { state: 'collecting', ended_at: null };
  return { state: cancel_at_period_end || cancel_at <= periodEnd ? 'stopped' : 'running', ended_at: null };
}

/**
 * Stripe counts in seconds, so the milliseconds rank the events of one: the creation, other changes, changes of plan,
 * and the end. Two changes of plan rank by a digest, which is arbitrary but the same in any order of arrival.
 */
function seenAt({ type, created, data }: StripeEvent, { items }: Subscription): Date {
  const digest = Number.parseInt(
    sha256(JSON.stringify(items.map(({ price, quantity }) => [price, quantity]))).slice(0, 8),
    16,
  );
  const changed = data.previous_attributes?.items ? 2 + (digest % 997) : 1;
  return new Date(created * 1000 + (type.endsWith('.created') ? 0 : type.endsWith('.deleted') ? 999 : changed));
}

async function planOf(turn: Turn, { items, metadata }: Subscription) {
  const plan = [];
  for (const item of items) {
    const product = (await productOfPrice(turn, item.price)) ?? (items.length === 1 ? metadata.product : undefined);
    plan.push({ product_id: 0, variation_id: 0, ...product, quantity: wholeQuantity(item.quantity) });
  }
  return plan;
}

export const onSubscription: EventHandler = async (turn, event) => {
  const { change, provisioners } = turn;
  const subscription = objectOf(stripeSubscription, event);
  const { id, status, metadata, periodEnd, latest_invoice } = subscription;
  if (metadata.isStores) return;
  const ref = refOf(id);

  await learnPrices(turn, subscription.items);
  // One that was never paid for must not take over the entitlement that it names.
  await openSale(turn, id, status.startsWith('incomplete') ? undefined : linkOf(metadata));
  if (event.type.endsWith('.created')) await updateSale(turn, id, { subscription: JSON.stringify(subscription) });
  await recordSubscription(change, provisioners, {
    ref,
    order_ref: metadata.order ?? ref,
    status,
    billing_interval: subscription.interval,
    next_billing_at: periodEnd ? dateOf(periodEnd) : null,
    seen_at: seenAt(event, subscription),
    plan: await planOf(turn, subscription),
    ...standingOf(subscription, event),
  });
  await settleSale(turn, id);

  if (status !== 'unpaid' || !latest_invoice) return;
  const bill = { subscription_ref: ref, ref: refOf(latest_invoice), attempt: 1, at: dateOf(event.created) };
  await recordBill(change, provisioners, { ...bill, state: 'exhausted' });
};
