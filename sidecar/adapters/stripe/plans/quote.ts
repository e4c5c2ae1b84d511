import type Stripe from 'stripe';
import type { EntitlementClass } from '../../../../shared/schemas.ts';
import type { BillersQuote, PlanChanger } from '../../../modules/subscriptions/index.ts';
import { dateOf, fromStripeAmount, idIn } from '../wire/fields.ts';
import { previewChange, type Terms } from './preview.ts';
import { changeableItem, retrieveSubscription, versionOf } from './standing.ts';

const BEHAVIOURS: Partial<Record<EntitlementClass, Terms['behaviour']>> = {
  PLG: 'create_prorations',
  ENV: 'create_prorations',
  SVC: 'always_invoice',
};

export async function quoteChange(
  stripe: Stripe,
  now: Date,
  ref: string,
  { to, when, class: entitlementClass }: Parameters<PlanChanger['quote']>[2],
): Promise<BillersQuote> {
  const subscription = await retrieveSubscription(stripe, ref);
  const item = changeableItem(subscription);
  const behaviour = (when === 'now' && BEHAVIOURS[entitlementClass]) || 'none';
  // Stripe refuses a date outside the period, and its clock is not ours.
  const at = Math.min(Math.max(Math.floor(now.getTime() / 1000), item.current_period_start), item.current_period_end);
  const wanted = { price: idIn(to.price), quantity: to.quantity, behaviour, at };
  const { periodEnd, ...amounts } =
    when === 'now'
      ? await previewChange(stripe, item, wanted)
      : { due: 0, carried: 0, periodEnd: item.current_period_end };
  const duration = { interval: to.interval.unit, interval_count: to.interval.value };
  const terms: Terms = { ...wanted, ...amounts, when, duration, version: versionOf(subscription) };
  return {
    amountDue: fromStripeAmount(amounts.due, to.currency),
    carried: fromStripeAmount(amounts.carried, to.currency),
    behaviour,
    periodEnd: dateOf(periodEnd),
    terms: JSON.stringify(terms),
  };
}
