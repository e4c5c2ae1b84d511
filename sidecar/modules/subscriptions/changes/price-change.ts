import type { CouponTerms, PriceTerms } from '../../../../shared/pricing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { invalidField } from '../../../platform/errors.ts';
import { priceTerms, ratesToday } from '../../pricing/index.ts';
import type { Plan, Subscription, Term } from '../model.ts';
import { leastChargeAt, type Parts } from '../parts.ts';
import { freeTerms, termsOfPeriod, waivingCrumbs, worthOf } from '../price-plan.ts';
import { setupUnder } from '../rules.ts';
import { costAfterTax, costBeforeTax } from './cost.ts';
import { difference, type Immediate, prorate, unusedOf, worthAtMost } from './strategies.ts';

const ROUNDING = 2;

const totalOf = (terms: PriceTerms) => priceTerms(terms).priced.total_amount;

/** Between prices with and without tax, what is held counts by what was paid for it. */
function restated(term: Term, { base, gross }: Term['held']): Term {
  return { ...term, held: { ...term.held, base: gross && Math.round((term.held.gross * base) / gross) } };
}

interface Wanted {
  plan: Plan;
  strategy: Immediate;
  isDowngrade: boolean;
  isAfterTax: boolean;
  coupon: CouponTerms | undefined;
}

export async function priceChange(context: Context, parts: Parts, subscription: Subscription, wanted: Wanted) {
  const { db, now } = context;
  const { currency, gateway } = subscription;
  const { plan, strategy, isDowngrade, coupon } = wanted;
  const { tax, coupons, collection } = setupUnder(subscription.setup, plan);
  // One that counts once was used up by the first payment.
  const holder = { currency, setup: { tax, coupons: coupons.filter(({ duration }) => duration !== 'once') } };
  const [rates, { timeZone }] = [await ratesToday(db, tax), await context.site()];
  const periodTerms = (payment: number) => termsOfPeriod(holder, plan, Math.max(payment, 1), rates);
  const worth = (payment: number) => worthOf(priceTerms(periodTerms(payment)).priced);

  const old = tax.mode === subscription.setup.tax.mode ? subscription.term : restated(subscription.term, worth(1));
  const proration = prorate(strategy, { term: old, plan, worth, isDowngrade, now, timeZone });
  const period = periodTerms(proration.term.payments);
  const costOf = wanted.isAfterTax ? costAfterTax : costBeforeTax;
  const owed = totalOf(costOf(period, proration).terms);
  if (owed === 0 && coupon) throw invalidField('coupon', 'cannot be used, since nothing is due for this change');
  const { credit, terms: asked } = costOf(period, proration, coupon);
  const least = collection === 'invoiced' ? 1 : leastChargeAt(parts, gateway, currency);
  const terms = owed === 0 ? freeTerms(holder, plan) : waivingCrumbs(asked, totalOf(asked), least);

  // What was not paid for must not come back as credit at the next change.
  const paidFor = difference('gross', proration.creditable) + totalOf(terms) - credit;
  const isOverstated = difference('gross', unusedOf(proration.term, now, timeZone)) > paidFor + ROUNDING;
  const term = isOverstated ? worthAtMost(proration.term, paidFor, now, timeZone) : proration.term;
  const isAdvanced =
    !isDowngrade && term.payments > 0 && difference('base', proration.bought) === 0 && totalOf(period) > 0;
  return {
    ...{ terms, credit, term: isAdvanced ? { ...term, is_advanced: true } : term },
    share: owed && Math.floor((owed / Math.max(totalOf(period), 1)) * 1_000_000),
  };
}
