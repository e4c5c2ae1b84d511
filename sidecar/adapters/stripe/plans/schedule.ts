import type Stripe from 'stripe';
import { expanded, idFrom } from '../wire/fields.ts';
import { changeableItem, isSellersSchedule, markedWith } from './standing.ts';

type Phase = Stripe.SubscriptionScheduleUpdateParams.Phase;

const discountsOf = (discounts: Stripe.SubscriptionSchedule.Phase.Discount[]) =>
  discounts.map(({ discount, promotion_code, coupon }) => {
    if (discount) return { discount: idFrom(discount) };
    return promotion_code
      ? { promotion_code: idFrom(promotion_code) }
      : { coupon: coupon ? idFrom(coupon) : undefined };
  });

/** Stripe unsets whatever an update leaves out of a phase. */
function phaseLike(phase: Stripe.SubscriptionSchedule.Phase, plan: { price: string; quantity?: number }): Phase {
  const { automatic_tax, default_payment_method, invoice_settings } = phase;
  const [item] = phase.items;
  const ofItem = { tax_rates: item?.tax_rates?.map(idFrom), discounts: discountsOf(item?.discounts ?? []) };
  return {
    items: [{ ...plan, ...ofItem, metadata: item?.metadata ?? undefined }],
    currency: phase.currency,
    discounts: discountsOf(phase.discounts),
    default_tax_rates: phase.default_tax_rates?.map(idFrom),
    automatic_tax: automatic_tax && { enabled: automatic_tax.enabled },
    collection_method: phase.collection_method ?? undefined,
    default_payment_method: default_payment_method ? idFrom(default_payment_method) : undefined,
    invoice_settings: { days_until_due: invoice_settings?.days_until_due ?? undefined },
    description: phase.description ?? undefined,
    proration_behavior: 'none',
  };
}

/** It replaces a change that was planned before. After one period of the new plan, the schedule lets go. */
export async function planChange(
  stripe: Stripe,
  subscription: Stripe.Subscription,
  { id, price, quantity, duration }: { id: string; price: string; quantity: number; duration: Phase['duration'] },
): Promise<void> {
  const item = changeableItem(subscription);
  const schedule =
    expanded(subscription.schedule) ??
    (await stripe.subscriptionSchedules.create(
      { from_subscription: subscription.id },
      { idempotencyKey: `gatehouse-schedule-${subscription.id}-${id}` },
    ));
  const current = schedule.phases.find(({ start_date }) => start_date === schedule.current_phase?.start_date);
  if (!current) throw new Error(`Schedule ${schedule.id} has no current phase.`);
  const metadata = markedWith(subscription, id);
  const phases: Phase[] = [
    {
      ...phaseLike(current, { price: item.price.id, quantity: item.quantity }),
      start_date: current.start_date,
      end_date: item.current_period_end,
      trial_end: current.trial_end ?? undefined,
    },
    { ...phaseLike(current, { price, quantity }), duration, metadata },
  ];
  await stripe.subscriptionSchedules.update(schedule.id, {
    phases,
    metadata,
    end_behavior: 'release',
    proration_behavior: 'none',
  });
}

export async function dropPlannedChange(stripe: Stripe, subscription: Stripe.Subscription): Promise<void> {
  const schedule = expanded(subscription.schedule);
  if (schedule && !isSellersSchedule(schedule)) await stripe.subscriptionSchedules.release(schedule.id);
}
