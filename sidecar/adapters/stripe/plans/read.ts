import type Stripe from 'stripe';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import type { BilledChange, BilledPlan } from '../../../modules/subscriptions/index.ts';
import { invalidField } from '../../../platform/errors.ts';
import { unlessMissing } from '../accounts.ts';
import { dateOf, fromStripeAmount, idIn, refOf } from '../wire/fields.ts';
import { changeableItem, retrieveSubscription } from './standing.ts';

async function requirePrice(stripe: Stripe, ref: string): Promise<Stripe.Price> {
  const price =
    /^stripe:[^\s/.][^\s/]{0,89}$/.test(ref) &&
    (await unlessMissing(stripe.prices.retrieve(idIn(ref), { expand: ['currency_options'] })));
  if (!price) throw invalidField('price', "must be a price of the subscription's Stripe account, like stripe:price_1");
  return price;
}

function planOf(price: Stripe.Price, quantity: number, billedIn: string): BilledPlan {
  const { recurring } = price;
  const currency = billedIn.toUpperCase();
  const unit = PERIOD_UNITS.find((known) => known === recurring?.interval);
  if (!recurring || !unit) throw invalidField('price', 'must be recurring');
  const offer = price.currency === billedIn ? price : price.currency_options?.[billedIn];
  if (!offer) throw invalidField('price', `must be in ${currency}, as the subscription is`);
  if (offer.unit_amount === null || recurring.usage_type === 'metered')
    throw invalidField('price', `cannot be changed to or from ${price.id}, which is tiered or metered`);
  const unitAmount = fromStripeAmount(offer.unit_amount, currency);
  return {
    price: refOf(price.id),
    quantity,
    currency,
    unitAmount,
    interval: { unit, value: recurring.interval_count },
  };
}

export async function readChange(
  stripe: Stripe,
  ref: string,
  wish: { price?: string; quantity?: number },
): Promise<BilledChange> {
  const subscription = await retrieveSubscription(stripe, ref);
  const { price, quantity = 1, current_period_end } = changeableItem(subscription);
  const { currency } = subscription;
  const held = price.currency === currency ? price : await requirePrice(stripe, refOf(price.id));
  const wanted = wish.price && wish.price !== refOf(held.id) ? await requirePrice(stripe, wish.price) : held;
  if (wanted !== held && !wanted.active) throw invalidField('price', 'is archived at Stripe');
  return {
    from: planOf(held, quantity, currency),
    to: planOf(wanted, wish.quantity ?? quantity, currency),
    periodEnd: dateOf(current_period_end),
  };
}
