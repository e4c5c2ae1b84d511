import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import type { Subscription } from '../model.ts';
import { setupUnder } from '../rules.ts';
import { findSubscription } from '../store.ts';
import { CHANGE_STATES, type PlanChange } from '../tables.ts';
import { presentSubscription, subscriptionView } from '../view.ts';
import { awaitedBy, type Quote, quoteOf, type Role } from './records.ts';

export const changeView = z.object({
  id: z.string(),
  state: z.enum(CHANGE_STATES),
  price: z.string(),
  quantity: z.number(),
  strategy: z.string(),
  effective: z.enum(['now', 'period_end']),
  isDowngrade: z.boolean(),
  currency: z.string(),
  amountDue: z.number().describe('Minor units, with tax. Charged when it is applied'),
  amountCredit: z.number().describe('Taken off later invoices'),
  amountCarried: z.number().describe('What Stripe adds to its next invoice'),
  awaitsApprovalOf: z.array(z.enum(['admin', 'customer'])),
  failure: z.string().nullable(),
  appliedAt: timestamp.nullable(),
});

export function presentChange(record: PlanChange): z.infer<typeof changeView> {
  const { id, state, failure, applied_at } = record;
  const { price, quantity, strategy, when, isDowngrade, currency, due, credit, billers } = quoteOf(record);
  return {
    ...{
      id,
      state,
      price,
      quantity,
      strategy,
      effective: when,
      isDowngrade,
      currency,
      amountDue: due,
      amountCredit: credit,
    },
    ...{
      amountCarried: Math.max(billers?.carried ?? 0, 0),
      awaitsApprovalOf: awaitedBy(record),
      failure,
      appliedAt: iso(applied_at),
    },
  };
}

const billersView = z.object({
  id: z.string(),
  subscription_plan_id: z.string(),
  quantity: z.number(),
  current_period_end: timestamp,
});

/** Of one that Stripe bills, only what the change makes of it. */
export const anySubscriptionView = z.union([subscriptionView, billersView]);

export const previewView = changeView.extend({ previewValidUntil: timestamp, subscription: anySubscriptionView });

function afterChange(subscription: Subscription, { own, when }: Quote): Subscription {
  if (!own) return subscription;
  return when === 'now'
    ? {
        ...subscription,
        setup: setupUnder(subscription.setup, own.plan),
        plan: own.plan,
        term: own.term,
        next_plan: undefined,
      }
    : { ...subscription, next_plan: own.plan };
}

/** A preview shows it as it will be. */
export async function presentChanged(
  context: Context,
  record: PlanChange,
  role: Role,
): Promise<z.infer<typeof anySubscriptionView>> {
  const quote = quoteOf(record);
  const subscription = await findSubscription(context.db, record.subscription_ref);
  if (!subscription) {
    const current_period_end = new Date(quote.billers?.periodEnd ?? 0).toISOString();
    return {
      id: record.subscription_ref,
      subscription_plan_id: quote.price,
      quantity: quote.quantity,
      current_period_end,
    };
  }
  if (record.state !== 'previewed') return presentSubscription(context, subscription, role);
  const view = await presentSubscription(context, afterChange(subscription, quote), role);
  return { ...view, credit_balance: view.credit_balance + quote.credit };
}
