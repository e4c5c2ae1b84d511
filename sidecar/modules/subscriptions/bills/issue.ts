import type { TaxRate } from '../../../../shared/pricing/index.ts';
import type { Change } from '../../../platform/context.ts';
import { type NewBill, placeBills } from '../../billing/index.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import * as ledger from '../../ledger/index.ts';
import { type Calculation, priceTerms, ratesToday } from '../../pricing/index.ts';
import { creditFor } from '../balance/wallet.ts';
import { type Bill, type Billed, nameOf, type Plan, refOf, type Subscription } from '../model.ts';
import { leastChargeAt, type Parts } from '../parts.ts';
import { freeTerms, termsOfPeriod, waivingCrumbs, worthOf } from '../price-plan.ts';
import { DAY_MS, setupUnder, termAfter, termAt } from '../rules.ts';
import { needsNewEntitlement, type Standings } from '../standing.ts';

export interface Draft extends Pick<Bill, 'reason' | 'plan' | 'term' | 'change'> {
  subscription: Subscription;
  entitlement: Entitlement | undefined;
  /** The plan is one that this entitlement cannot become. */
  isReplacement?: boolean;
  calculation: Calculation;
  /** For a change: how much of one period's price it pays, in millionths. */
  share?: number;
}

const payByOf = ({ subscription: { setup, term }, reason }: Draft, now: Date) => {
  const due = now.getTime() + setup.days_until_due * DAY_MS;
  // An unpaid change must not hold up the renewal.
  return setup.collection === 'invoiced' ? Math.min(due, reason === 'change' ? term.end : due) : undefined;
};

function newBillOf(draft: Draft, now: Date): NewBill {
  const { subscription, entitlement, reason, plan, term, calculation } = draft;
  const { customer_id, organization_id, user_id, billing_entity, setup, gateway } = subscription;
  const continued = draft.isReplacement ? undefined : entitlement;
  const kind = reason === 'change' && term.end === subscription.term.end ? 'upgrade' : 'renewal';
  const [ref, payBy] = [refOf(subscription), payByOf(draft, now)];
  return {
    // Unique, so that no race could bill one period twice.
    origin: `subscription:${subscription.id}:${subscription.bills + 1}`,
    calculation,
    buyer: setup.buyer,
    customer_id,
    organization_id,
    store_user_id: user_id,
    billing_entity,
    line: {
      ...(continued && { continues: { kind, of: { code: continued.code } } }),
      subscriptionRef: ref,
      period: plan.interval,
      price: plan.price,
      isTrial: setup.trial !== null && term.payments === 0,
      share: reason === 'change' ? (draft.share ?? 0) : undefined,
      dates: { from: continued ? subscription.term.end : null, until: term.end },
    },
    subscription: {
      ref,
      end: new Date(term.end),
      dueAt: payBy ? new Date(payBy) : null,
      start: new Date(reason === 'change' ? Math.max(term.start, now.getTime()) : term.start),
      news: { subscription: nameOf(subscription), gateway, reason, is_sent: setup.send_invoice },
    },
  };
}

/** Makes each draft its subscription's open bill. */
export async function issueBills(change: Change, drafts: Draft[]): Promise<Billed[]> {
  const { now } = change;
  const orders = await change.inBulk((bulk) =>
    placeBills(
      bulk,
      drafts.map((draft) => newBillOf(draft, now)),
    ),
  );
  return drafts.map((draft, index) => {
    const { subscription, reason, plan, term, calculation } = draft;
    const pay_by = payByOf(draft, now);
    const bill: Bill = {
      order: orders[index] as string,
      reason,
      amount: calculation.priced.total_amount,
      plan,
      term,
      failures: 0,
      change: draft.change,
      replaces: draft.isReplacement ? draft.entitlement?.id : undefined,
      ...(pay_by ? { pay_by, give_up_at: pay_by } : { charge_at: now.getTime() }),
    };
    return Object.assign(subscription, { bill, bills: subscription.bills + 1 });
  });
}

/** Where the policy says so, a renewal costs what its price costs today. */
async function plansToBill({ db }: Change, subscriptions: Subscription[], standings: Standings): Promise<Plan[]> {
  const ids = [...new Set(subscriptions.map(({ plan, next_plan }) => (next_plan ?? plan).price))];
  const prices = await db.selectFrom('gh_prices').select(['id', 'amount']).where('id', 'in', ids).execute();
  return subscriptions.map((subscription) => {
    const plan = subscription.next_plan ?? subscription.plan;
    const isCurrent = standings(subscription).policies.renewal.renewal_pricing.value === 'current';
    const today =
      isCurrent && !plan.is_custom && subscription.term.payments > 0 && prices.find(({ id }) => id === plan.price);
    return today ? { ...plan, unit_amount: Number(today.amount) } : plan;
  });
}

export function trialDraft(subscription: Subscription, end: number): Draft {
  const { plan } = subscription;
  const term = { ...termAt(end, plan), start: subscription.term.end };
  return {
    subscription,
    entitlement: undefined,
    reason: 'trial',
    plan,
    term,
    calculation: priceTerms(freeTerms(subscription, plan)),
  };
}

/** Bills the period that follows each one's term, less its credit. */
export async function issuePeriods(change: Change, parts: Parts, subscriptions: Subscription[], standings: Standings) {
  if (subscriptions.length === 0) return [];
  const { timeZone } = await change.site();
  const plans = await plansToBill(change, subscriptions, standings);
  const rates = new Map<string, TaxRate[]>();
  const wallets = subscriptions.flatMap(({ wallet }) => wallet ?? []);

  return ledger.withBooks(change, wallets, async (books) => {
    await ledger.readLotsAhead(books, wallets);
    const [drafts, credits]: [Draft[], ledger.Part[][]] = [[], []];
    for (const [index, subscription] of subscriptions.entries()) {
      const { gateway, currency, next_plan } = subscription;
      const plan = plans[index] as Plan;
      const setup = setupUnder(subscription.setup, plan);
      const taxKey = JSON.stringify(setup.tax);
      const term = termAfter(subscription.restart ?? subscription.term, plan, timeZone);
      if (!rates.has(taxKey)) rates.set(taxKey, await ratesToday(change.db, setup.tax));
      const full = priceTerms(termsOfPeriod({ currency, setup }, plan, term.payments, rates.get(taxKey) ?? []));
      const least = setup.collection === 'invoiced' ? 1 : leastChargeAt(parts, gateway, currency);
      const credit = await creditFor(books, subscription, full.priced.total_amount, least);
      const due = full.priced.total_amount - credit.amount;
      const terms = waivingCrumbs({ ...full.terms, deductions: credit.deductions }, due, least);
      const { entitlement } = standings(subscription);
      credits.push(credit.parts);
      drafts.push({
        subscription,
        entitlement,
        plan,
        term: { ...term, held: worthOf(full.priced) },
        reason: subscription.bills === 0 ? 'start' : 'renewal',
        isReplacement: next_plan && (await needsNewEntitlement(change.db, subscription.plan, plan)),
        calculation: terms.deductions?.length ? priceTerms(terms) : full,
      });
    }
    const billed = await issueBills(change, drafts);
    for (const [index, { bill }] of billed.entries()) {
      const taken = credits[index] ?? [];
      if (!taken[0]) continue;
      ledger.spendParts(books, books.purseOf(taken[0].lot), taken, { reference: bill.order });
      bill.spent = ledger.packParts(taken);
    }
    return billed;
  });
}
