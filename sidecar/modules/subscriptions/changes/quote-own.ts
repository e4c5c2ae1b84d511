import type { CouponTerms } from '../../../../shared/pricing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { statusAt } from '../../entitlements/index.ts';
import { priceTerms, ratesToday } from '../../pricing/index.ts';
import { refuseIfEnded } from '../end.ts';
import { type Plan, refOf, type Subscription } from '../model.ts';
import { leastChargeAt, type Services } from '../parts.ts';
import { freeTerms, lineOf, termsOfPeriod, waivingCrumbs, worthOf } from '../price-plan.ts';
import { planAt, requireOfferedPrice } from '../prices/price.ts';
import { isPaidUp, isSameInterval } from '../rules.ts';
import { needsNewEntitlement, type Standing, standingOf } from '../standing.ts';
import { costAfterTax, costBeforeTax } from './price-change.ts';
import type { Quote, Wish } from './records.ts';
import { type Immediate, prorate, type Strategy } from './strategies.ts';
import { judgeChange } from './tier-policy.ts';

function whyUnchangeable({ status, bill, ending, term }: Subscription, { entitlement }: Standing, now: Date) {
  if (bill) return 'It has an invoice that is not paid yet.';
  if (status === 'paused') return 'It is paused. Resume it first.';
  if (ending) return 'It is set to end. Undo the cancellation first.';
  if (term.end <= now.getTime()) return 'It is being renewed. Try again shortly.';
  const standing = entitlement ? statusAt(now, entitlement) : 'active';
  return standing === 'active' ? undefined : `What it pays for is ${standing}.`;
}

export function requireChangeable(subscription: Subscription, standing: Standing, now: Date): void {
  refuseIfEnded(subscription);
  const why = whyUnchangeable(subscription, standing, now);
  if (why)
    throw new Refusal(409, 'subscription_not_changeable', `The subscription's plan cannot be changed now. ${why}`);
}

async function planWished({ db }: Context, { plan, currency }: Subscription, wish: Wish): Promise<Plan> {
  const { price: id = plan.price, quantity = plan.quantity } = wish;
  if (id === plan.price) return { ...plan, quantity };
  const price = await requireOfferedPrice(db, id);
  if (price.currency !== currency) throw invalidField('price', `must be in ${currency}, as the subscription is`);
  return planAt(price, quantity);
}

async function couponFor(
  context: Context,
  { price }: Services,
  { currency, customer_id }: Subscription,
  plan: Plan,
  code: string,
) {
  const { product_id, ...line } = lineOf(plan, currency, 1);
  const input = { currency, lines: [{ ...line, product_id: product_id || undefined }], coupons: [code] };
  const { terms } = await price(context, input, { customerId: customer_id }).catch((error) => {
    const cause = error instanceof Refusal && error.fields?.['coupons.0']?.[0];
    throw cause ? invalidField('coupon', cause) : error;
  });
  const coupon = terms.coupons[0] as CouponTerms;
  if (coupon.duration !== 'once') throw invalidField('coupon', 'must be one that counts once');
  return coupon;
}

function resolve(strategy: Strategy, { term }: Subscription, plan: Plan): Immediate | 'at_period_end' {
  // Before the first payment there is nothing to prorate or to wait for.
  if (term.payments === 0) return 'none';
  if (strategy !== 'auto') return strategy;
  return isSameInterval(term.interval, plan.interval) ? 'keep_date' : 'reset_period';
}

const tierOf = ({ price, quantity, unit_amount }: Plan) => ({ price, quantity, amount: unit_amount * quantity });

export async function quoteOwnChange(
  context: Context,
  services: Services,
  subscription: Subscription,
  wish: Wish,
): Promise<Quote> {
  const { db, now } = context;
  const { currency, version, setup, gateway } = subscription;
  const standing = await standingOf(db, subscription);
  requireChangeable(subscription, standing, now);
  const plan = await planWished(context, subscription, wish);
  const judged = await judgeChange(
    context,
    refOf(subscription),
    standing.policies,
    wish,
    tierOf(subscription.plan),
    tierOf(plan),
  );
  const strategy = resolve(judged.strategy, subscription, plan);
  if (strategy === 'at_period_end' && isPaidUp(subscription))
    throw new Refusal(
      409,
      'subscription_not_changeable',
      'Its last payment is made, so there is no renewal to change.',
    );
  const rates = await ratesToday(db, setup.tax);
  const periodTerms = (payment: number) => termsOfPeriod(subscription, plan, Math.max(payment, 1), rates);
  const worth = (payment: number) => worthOf(priceTerms(periodTerms(payment)).priced);

  const { timeZone } = await context.site();
  const { isDowngrade, approvers } = judged;
  const proration = prorate(strategy === 'at_period_end' ? 'none' : strategy, {
    term: subscription.term,
    plan,
    worth,
    isDowngrade,
    now,
    timeZone,
  });
  const costOf = (coupon?: CouponTerms) =>
    (standing.policies.tier_change.credit_after_tax.value ? costAfterTax : costBeforeTax)(
      periodTerms(proration.term.payments),
      proration,
      coupon,
    );
  const isFree = priceTerms(costOf().terms).priced.total_amount === 0;
  if (isFree && wish.coupon) throw invalidField('coupon', 'cannot be used, since nothing is due for this change');
  const cost = costOf(wish.coupon ? await couponFor(context, services, subscription, plan, wish.coupon) : undefined);
  const least = setup.collection === 'invoiced' ? 1 : leastChargeAt(services, gateway, currency);
  const terms = isFree
    ? freeTerms(subscription, plan)
    : waivingCrumbs(cost.terms, priceTerms(cost.terms).priced.total_amount, least);
  return {
    ...{ price: plan.price, quantity: plan.quantity, strategy, isDowngrade, approvers, currency },
    ...{
      when: strategy === 'at_period_end' ? 'period_end' : 'now',
      due: priceTerms(terms).priced.total_amount,
      credit: cost.credit,
    },
    own: {
      version,
      plan,
      term: proration.term,
      terms,
      isReplacement: await needsNewEntitlement(db, subscription.plan, plan),
    },
  };
}
