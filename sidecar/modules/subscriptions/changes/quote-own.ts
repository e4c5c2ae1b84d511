import type { CouponTerms } from '../../../../shared/pricing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { statusAt } from '../../entitlements/index.ts';
import { requireSwitchable } from '../../memberships/index.ts';
import { priceTerms } from '../../pricing/index.ts';
import { refuseIfEnded } from '../end.ts';
import { type Plan, refOf, type Subscription } from '../model.ts';
import type { Services } from '../parts.ts';
import { lineOf } from '../price-plan.ts';
import { isInTrial, isPaidUp, isSameInterval } from '../rules.ts';
import { needsNewEntitlement, type Standing, standingOf } from '../standing.ts';
import { priceChange } from './price-change.ts';
import type { Quote, Wish } from './records.ts';
import type { Immediate, Strategy } from './strategies.ts';
import { judgeChange } from './tier-policy.ts';
import { planWished } from './wished-plan.ts';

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

const tierOf = ({ price, quantity, unit_amount, interval }: Plan) => ({
  price,
  quantity,
  interval,
  amount: unit_amount * quantity,
});

export async function quoteOwnChange(
  context: Context,
  services: Services,
  subscription: Subscription,
  wish: Wish,
): Promise<Quote> {
  const { db, now } = context;
  const { currency, version } = subscription;
  const standing = await standingOf(db, subscription);
  requireChangeable(subscription, standing, now);
  const plan = await planWished(db, subscription, wish);
  const judged = await judgeChange(
    context,
    refOf(subscription),
    standing.policies,
    wish,
    tierOf(subscription.plan),
    tierOf(plan),
  );
  const mostTrials = isInTrial(subscription) ? standing.policies.trial.max_per_organization.value : undefined;
  await requireSwitchable(context, { ...plan, id: plan.price }, subscription, mostTrials);
  const { isDowngrade, approvers } = judged;
  const strategy = resolve(judged.strategy, subscription, plan);
  const isLater = strategy === 'at_period_end';
  if (isLater && isPaidUp(subscription))
    throw new Refusal(
      409,
      'subscription_not_changeable',
      'Its last payment is made, so there is no renewal to change.',
    );
  if (isDowngrade && wish.by === 'customer' && subscription.term.is_advanced)
    throw new Refusal(
      409,
      'downgrade_blocked',
      'The last upgrade is first charged at the renewal. It can be downgraded after that.',
    );

  const { terms, credit, term, share } = await priceChange(context, services, subscription, {
    ...{ plan, isDowngrade, strategy: isLater ? 'none' : strategy },
    isAfterTax: standing.policies.tier_change.credit_after_tax.value,
    coupon: wish.coupon ? await couponFor(context, services, subscription, plan, wish.coupon) : undefined,
  });
  return {
    ...{ price: plan.price, quantity: plan.quantity, strategy, isDowngrade, approvers, currency, credit },
    ...{ when: isLater ? 'period_end' : 'now', due: priceTerms(terms).priced.total_amount },
    own: { version, plan, term, terms, share, isReplacement: await needsNewEntitlement(db, subscription.plan, plan) },
  };
}
