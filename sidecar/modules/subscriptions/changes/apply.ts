import type { Change } from '../../../platform/context.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import { priceTerms, redeemCoupons } from '../../pricing/index.ts';
import { collectBills } from '../bills/collect.ts';
import { issueBills } from '../bills/issue.ts';
import { tell } from '../events.ts';
import { idOf, type Subscription } from '../model.ts';
import type { Parts } from '../parts.ts';
import { adoptPlan } from '../rules.ts';
import { standingOf } from '../standing.ts';
import { lockSubscription, save } from '../store.ts';
import type { PlanChange } from '../tables.ts';
import { OUTDATED, watchChange } from './at-biller.ts';
import { refNamed } from './preview.ts';
import { requireChangeable } from './quote-own.ts';
import {
  awaitedBy,
  closeChange,
  holderOfCoupon,
  type Quote,
  quoteOf,
  type Role,
  selectChanges,
  updateChange,
  wishOf,
} from './records.ts';

interface Locked {
  record: PlanChange;
  /** Undefined when somebody else bills it. */
  subscription: Subscription | undefined;
  others: PlanChange[];
}

const outdated = () => new Refusal(409, 'preview_invalid', OUTDATED);

async function lockChange({ db }: Change, name: string, id: string): Promise<Locked> {
  const subscription = idOf(name) > 0 ? await lockSubscription(db, name) : undefined;
  const all = await selectChanges(db)
    .where('subscription_ref', '=', refNamed(name))
    .orderBy('seq')
    .forUpdate()
    .execute();
  const record = all.find((candidate) => candidate.id === id);
  if (!record) throw notFound(`Preview ${id}`);
  return { record, subscription, others: all.filter((other) => other !== record) };
}

async function changeOwn(change: Change, parts: Parts, subscription: Subscription, record: PlanChange, quote: Quote) {
  const { id } = record;
  const { plan, term, terms, isReplacement, share } = quote.own as NonNullable<Quote['own']>;
  const standing = await standingOf(change.db, subscription);
  requireChangeable(subscription, standing, change.now);
  if (quote.when === 'period_end' || subscription.bills === 0) {
    const details = { from: subscription.plan.price, to: plan.price, quantity: plan.quantity };
    if (quote.when === 'now') adoptPlan(subscription, plan);
    else subscription.next_plan = plan;
    await save(change, parts.provisioners, subscription);
    await closeChange(change, id, 'applied');
    return tell(change, subscription, quote.when === 'now' ? 'plan_changed' : 'change_scheduled', details);
  }
  if (quote.due > 0 && subscription.setup.collection === 'automatic' && !subscription.method)
    throw new Refusal(400, 'invoice_billing_failed', 'The invoice could not be billed: no payment method is saved.');
  const { coupon } = wishOf(record);
  if (coupon)
    await redeemCoupons(change, [coupon], { holder: holderOfCoupon(id), customerId: subscription.customer_id });
  const draft = {
    subscription,
    entitlement: standing.entitlement,
    isReplacement,
    share,
    plan,
    term,
    change: { id, credit: quote.credit },
  };
  await collectBills(change, parts, [
    await issueBills(change, [{ ...draft, reason: 'change', calculation: priceTerms(terms) }]),
  ]);
  await updateChange(change.db, id, { attempt_id: subscription.attempt_id });
}

/** Carries the change out, unless somebody has yet to approve it. */
async function proceed(change: Change, parts: Parts, { record, subscription, others }: Locked, quote: Quote, by: Role) {
  const { id, subscription_ref } = record;
  if (subscription && subscription.version !== quote.own?.version) throw outdated();
  if (others.some(({ state }) => state === 'collecting')) throw outdated();
  for (const other of others.filter(({ state }) => state === 'awaiting_approval'))
    await closeChange(change, other.id, 'rejected', 'A later change took its place.');

  const awaits = awaitedBy(record).filter((role) => role !== by);
  const state = awaits.length > 0 ? 'awaiting_approval' : 'collecting';
  await updateChange(change.db, id, { state, awaits: JSON.stringify(awaits), quote: JSON.stringify(quote) });
  if (awaits.length > 0)
    await tell(change, subscription ?? subscription_ref, 'change_requested', { change: id, to: quote.price, awaits });
  else if (subscription) await changeOwn(change, parts, subscription, record, quote);
  else await watchChange(change, id);
}

export async function applyPreview(change: Change, parts: Parts, name: string, id: string, by: Role): Promise<void> {
  const locked = await lockChange(change, name, id);
  const { record } = locked;
  // The seller's preview can hold a price or a strategy that the customer may not choose.
  if (by === 'customer' && wishOf(record).by !== by) throw notFound(`Preview ${id}`);
  if (record.state !== 'previewed')
    throw new Refusal(409, 'preview_used', 'This preview has been used. Make a new one.');
  if (record.valid_until <= change.now)
    throw new Refusal(409, 'preview_expired', 'This preview has expired. Make a new one.');
  await proceed(change, parts, locked, quoteOf(record), by);
}

export function requireAwaiting(record: PlanChange, by?: Role): void {
  if (record.state !== 'awaiting_approval' || (by && !awaitedBy(record).includes(by)))
    throw new Refusal(409, 'change_not_awaiting', `Change ${record.id} does not wait for this decision.`);
}

/** Days have passed, so it is priced anew. It may not cost more than it showed. */
export async function approveChange(
  change: Change,
  parts: Parts,
  name: string,
  id: string,
  by: Role,
  today: Quote | undefined,
) {
  const locked = await lockChange(change, name, id);
  requireAwaiting(locked.record, by);
  if (!today || today.due > quoteOf(locked.record).due) throw outdated();
  await change.audit('subscription.change_approved', `subscription:${name}`, { change: id, by });
  await proceed(change, parts, locked, today, by);
}

export async function rejectChange(change: Change, name: string, id: string, by: Role): Promise<void> {
  const { record, subscription } = await lockChange(change, name, id);
  requireAwaiting(record);
  await closeChange(change, id, 'rejected', `The ${by === 'admin' ? 'seller' : by} rejected it.`);
  await tell(change, subscription ?? record.subscription_ref, 'change_rejected', { change: id, by });
}
