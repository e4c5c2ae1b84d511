import { z } from 'zod';
import { localDate, PERIOD_UNITS } from '../../../shared/calendar.ts';
import { timestamp } from '../../../shared/schemas.ts';
import type { Context, Site } from '../../platform/context.ts';
import { creditLeft } from './balance/wallet.ts';
import type { Role } from './changes/records.ts';
import { nameOf, refOf, STATUSES, type Status, type Subscription } from './model.ts';
import { hasEnded, isInTrial } from './rules.ts';
import { expiryOf, nextBillingOf } from './schedule.ts';
import { entitlementsBilledBy } from './standing.ts';

const STATES: Record<Status, string> = {
  not_started: 'NOT_STARTED',
  active: 'ACTIVE',
  past_due: 'PAST_DUE',
  unpaid: 'PAST_DUE',
  paused: 'PAUSED',
  cancelled: 'CANCELED',
  completed: 'EXPIRED',
};

const INTERVALS: Record<string, string> = {
  '1 day': 'DAILY',
  '1 week': 'WEEKLY',
  '2 week': 'BIWEEKLY',
  '1 month': 'MONTHLY',
  '2 month': 'BIMONTHLY',
  '3 month': 'QUARTERLY',
  '6 month': 'SEMIYEARLY',
  '12 month': 'YEARLY',
  '1 year': 'YEARLY',
};

const money = z.number().describe('Minor units');
const time = timestamp.nullable();
const nullableText = z.string().nullable();
export const linksView = z.record(z.string(), z.object({ href: z.string() }));

export const subscriptionView = z.object({
  id: z.string(),
  created_at: timestamp,
  updated_at: timestamp,
  amount: money.describe('Minor units, for all units and one period, before discounts and added tax'),
  currency: z.string(),
  linked_to: z.string().describe('The billing entity'),
  linked_type: z.literal('MERCHANT'),
  billing_interval: z.enum([...new Set(Object.values(INTERVALS)), 'CUSTOM']),
  nickname: nullableText,
  first_charge_at: timestamp,
  next_billing_date: z.object({ year: z.number(), month: z.number(), day: z.number() }).nullable(),
  subscription_phase: z.enum(['TRIAL', 'DISCOUNT', 'EVERGREEN', 'FIXED', 'NONE']),
  state: z.enum([...new Set(Object.values(STATES))]),
  subscription_plan_id: z.string().describe('Its price'),
  start_subscription_at: time,
  total_billing_intervals: z.number().nullable(),
  expires_at: time,
  subscription_details: z.object({
    collection_method: z.enum(['BILL_AUTOMATICALLY', 'SEND_INVOICE']),
    send_invoice: z.boolean(),
    send_receipt: z.boolean(),
    trial_details: z
      .object({
        interval_type: z.literal('DAY'),
        interval_count: z.number(),
        trial_start_at: timestamp,
        trial_end_at: timestamp,
      })
      .nullable(),
    discount_phase_details: z.object({ amount: money, billing_interval_count: z.number() }).nullable(),
  }),
  buyer_details: z.object({
    identity_id: z.string().describe('The customer'),
    instrument_id: nullableText,
    requested_delivery_methods: z.array(z.object({ type: z.literal('EMAIL'), destinations: z.array(z.string()) })),
    shipping_address: z.null(),
  }),
  tags: z.record(z.string(), z.string()),
  status: z.enum(STATUSES).describe('Finer than state'),
  title: z.string(),
  quantity: z.number(),
  interval: z.enum(PERIOD_UNITS),
  interval_count: z.number(),
  organization_id: z.number().nullable(),
  entitlement: nullableText,
  current_period_start: timestamp,
  current_period_end: timestamp,
  next_billing_at: time,
  cancel_at_period_end: z.boolean(),
  resume_at: time,
  ended_at: time,
  scheduled_change: z.object({ price: z.string(), quantity: z.number(), at: timestamp }).nullable(),
  credit_balance: money,
  open_invoice: z
    .object({ ref: z.string(), amount: money, attempts: z.number(), failure: nullableText, due_at: time })
    .nullable(),
  gateway: nullableText,
  card: z.object({ brand: nullableText, last4: nullableText, expires: nullableText }).nullable(),
  days_until_due: z.number(),
  capture_method: z.enum(['automatic', 'manual']),
  capture_delay_hours: z.number(),
  problem: nullableText.describe('Why the billing run has set it aside'),
  _links: linksView,
});
type View = z.infer<typeof subscriptionView>;

const at = (instant: number) => new Date(instant).toISOString();
const atOrNull = (instant: number | null | undefined) => (instant ? at(instant) : null);

/** In the form that works with any permalink setting. */
export const linkTo = ({ url }: Site, path: string) => ({ href: `${url}/?rest_route=/gatehouse/v1/${path}` });

function phaseOf(subscription: Subscription): View['subscription_phase'] {
  const { status, plan, term, setup } = subscription;
  if (status === 'not_started' || hasEnded(subscription)) return 'NONE';
  if (isInTrial(subscription) && !subscription.bill) return 'TRIAL';
  if (plan.discount && term.payments <= plan.discount.intervals) return 'DISCOUNT';
  return setup.cycles === null ? 'EVERGREEN' : 'FIXED';
}

function datesOf(subscription: Subscription, timeZone: string) {
  const { created_at, updated_at, setup, term, resume_at, ended_at } = subscription;
  const next = nextBillingOf(subscription);
  const [year = 0, month = 0, day = 0] = next ? localDate(new Date(next), timeZone).split('-').map(Number) : [];
  return {
    ...{ created_at: created_at.toISOString(), updated_at: updated_at.toISOString() },
    first_charge_at: at(setup.trial?.end ?? setup.start_at ?? created_at.getTime()),
    ...{ next_billing_date: next ? { year, month, day } : null, next_billing_at: atOrNull(next) },
    ...{ start_subscription_at: atOrNull(setup.start_at), expires_at: atOrNull(expiryOf(subscription, timeZone)) },
    ...{ current_period_start: at(term.start), current_period_end: at(term.end) },
    ...{ resume_at: atOrNull(resume_at), ended_at: atOrNull(ended_at) },
  };
}

function detailsOf({ setup, plan: { discount, quantity } }: Subscription): View['subscription_details'] {
  const { collection, send_invoice, send_receipt, trial } = setup;
  return {
    ...{
      collection_method: collection === 'automatic' ? 'BILL_AUTOMATICALLY' : 'SEND_INVOICE',
      send_invoice,
      send_receipt,
    },
    trial_details: trial && {
      interval_type: 'DAY',
      interval_count: trial.days,
      trial_start_at: at(trial.start),
      trial_end_at: at(trial.end),
    },
    discount_phase_details: discount
      ? { amount: discount.amount * quantity, billing_interval_count: discount.intervals }
      : null,
  };
}

export const cardOf = ({ method }: Subscription) =>
  method && { brand: method.brand ?? null, last4: method.last4 ?? null, expires: method.expires ?? null };

function linksOf(site: Site, subscription: Subscription, role: Role): View['_links'] {
  const self = `${role === 'admin' ? '' : 'me/'}subscriptions/${nameOf(subscription)}`;
  const links = { self: linkTo(site, self), invoices: linkTo(site, `${self}/invoices`) };
  if (role !== 'admin') return links;
  return {
    ...links,
    merchant: linkTo(site, `merchant-configs/${subscription.billing_entity ?? 'default'}`),
    subscription_plan: linkTo(site, `prices/${subscription.plan.price}`),
    buyer_identity: linkTo(site, `customers/${subscription.customer_id}`),
    payment_instrument: linkTo(site, `${self}/payment_instrument`),
    balance_entries: linkTo(site, `${self}/subscription_balance_entries`),
  };
}

/** A customer is not shown the seller's notes or the gateway's references. */
export async function presentSubscription(
  { db, site }: Context,
  subscription: Subscription,
  role: Role,
): Promise<View> {
  const { status, plan, next_plan, term, setup, bill, method, currency, gateway, organization_id } = subscription;
  const { unit: interval, value: interval_count } = plan.interval;
  const [shop, ref, isSeller] = [await site(), refOf(subscription), role === 'admin'];
  return {
    ...{ id: nameOf(subscription), state: STATES[status], status, subscription_phase: phaseOf(subscription) },
    ...{ amount: plan.unit_amount * plan.quantity, currency, quantity: plan.quantity, title: plan.title },
    ...{
      subscription_plan_id: plan.price,
      linked_to: subscription.billing_entity ?? 'default',
      linked_type: 'MERCHANT',
    },
    ...{ billing_interval: INTERVALS[`${interval_count} ${interval}`] ?? 'CUSTOM', interval, interval_count },
    ...datesOf(subscription, shop.timeZone),
    ...{ total_billing_intervals: setup.cycles, subscription_details: detailsOf(subscription) },
    buyer_details: {
      identity_id: String(subscription.customer_id),
      instrument_id: (isSeller && method?.ref) || null,
      requested_delivery_methods: [{ type: 'EMAIL', destinations: [setup.buyer.email] }],
      shipping_address: null,
    },
    ...(isSeller
      ? { nickname: setup.nickname, tags: setup.tags, problem: subscription.problem }
      : { nickname: null, tags: {}, problem: null }),
    ...{ organization_id, entitlement: (await entitlementsBilledBy(db, [ref])).get(ref)?.code ?? null },
    cancel_at_period_end: subscription.ending === 'period_end',
    scheduled_change: next_plan ? { price: next_plan.price, quantity: next_plan.quantity, at: at(term.end) } : null,
    credit_balance: await creditLeft(db, subscription),
    open_invoice: bill
      ? {
          ref: bill.order,
          amount: bill.amount,
          attempts: bill.failures,
          failure: bill.failure ?? null,
          due_at: atOrNull(bill.pay_by),
        }
      : null,
    ...{ gateway, card: cardOf(subscription), days_until_due: setup.days_until_due },
    ...{ capture_method: setup.capture.method, capture_delay_hours: setup.capture.delay_hours },
    _links: linksOf(shop, subscription, role),
  };
}
