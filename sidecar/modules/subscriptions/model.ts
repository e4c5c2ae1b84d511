import type { Period } from '../../../shared/calendar.ts';
import type { CouponTerms, PriceInput, PriceTerms } from '../../../shared/pricing/index.ts';
import type { PaymentMethod } from '../gateways/index.ts';
import type { Party } from '../pricing/index.ts';

// All of this is stored as JSON, so a released field keeps its name. Instants are milliseconds since 1970, and money
// is minor units.

export const STATUSES = ['not_started', 'active', 'past_due', 'unpaid', 'paused', 'cancelled', 'completed'] as const;
export type Status = (typeof STATUSES)[number];

export interface Plan {
  price: string;
  title: string;
  product_id: number;
  variation_id: number;
  unit_amount: number;
  quantity: number;
  interval: Period;
  /** What a unit costs in the first payments. */
  discount?: { amount: number; intervals: number };
  /** The seller set the amount, so it does not follow the price. */
  is_custom?: boolean;
  /** Where its price differs from the one before in these, they take effect with it. */
  brings?: { cycles?: number | null; tax?: Pick<Setup['tax'], 'mode' | 'tax_rate_ids'> };
}

/** The time that is paid for. */
export interface Term {
  start: number;
  end: number;
  /** `end` is `periods` intervals after `anchor`. */
  anchor: number;
  periods: number;
  interval: Period;
  /** How many periods have been paid for in all. */
  payments: number;
  /** What the time is worth: `base` in the terms of the prices, and `gross` with tax. Without `days`, for the term. */
  held: { base: number; gross: number; days?: number };
  /** It was upgraded for nothing, on the strength of its next renewal. */
  is_advanced?: boolean;
}

/** An order that waits for its payment, and what the subscription becomes by it. */
export interface Bill {
  order: string;
  reason: 'trial' | 'start' | 'renewal' | 'change';
  amount: number;
  plan: Plan;
  term: Term;
  /** It sells a new entitlement, in place of this one. */
  replaces?: number;
  /** The lots that it took credit from. */
  spent?: string;
  change?: { id: string; credit: number };
  failures: number;
  failure?: string;
  /** The attempt in which it was last charged together with others. */
  bundle?: number;
  pay_by?: number;
  /** When a charge that is still undecided counts as slow, so that access is kept for longer. */
  slow_at?: number;
  is_slow?: boolean;
  /** What happens next, unless it is paid. */
  charge_at?: number;
  give_up_at?: number;
  cancel_at?: number;
}

/** An order that has paid for the present term, or for credit that came of an earlier one. */
export interface Funding {
  order: string;
  amount: number;
  /** How much of its refunds has been followed. */
  refunded: number;
  /** The credit that it used, and the lot of credit that it gave. */
  spent?: string;
  lot?: string;
  /** For the last change: what the subscription was before it. */
  before?: { plan: Plan; term: Term };
  is_past?: boolean;
}

export interface Setup {
  buyer: Party;
  tax: Pick<PriceInput, 'address' | 'tax_rate_ids'> & { mode: PriceTerms['tax_mode'] };
  coupons: CouponTerms[];
  collection: 'automatic' | 'invoiced';
  days_until_due: number;
  capture: { method: 'automatic' | 'manual'; delay_hours: number };
  send_invoice: boolean;
  send_receipt: boolean;
  nickname: string | null;
  tags: Record<string, string>;
  start_at: number | null;
  /** `of` is what the buyer's trials are counted by. */
  trial: { start: number; end: number; days: number; of: string } | null;
  cycles: number | null;
}

export interface Progress {
  plan: Plan;
  term: Term;
  /** From the next renewal on. */
  next_plan?: Plan;
  bill?: Bill;
  /** How many orders it has had. */
  bills: number;
  gateway: string | null;
  method: PaymentMethod | null;
  /** When to warn that the card expires, and the month that was last warned of. */
  warn_at?: number;
  warned_of?: string;
  /** The last page that the customer opened. */
  page?: number;
  wallet?: string;
  /** `now` waits for a payment that is under way. */
  ending?: 'now' | 'period_end';
  resume_at?: number;
  /** What the next period follows, when a pause or a suspension has outlasted the term. */
  restart?: Term;
  ended_at?: number;
  /** It was ended at once, with the access that it gave. */
  is_cut?: boolean;
  replaced?: number[];
  /** Oldest first. */
  funding?: Funding[];
  /** The customer cannot withdraw the cancellation. */
  is_sellers_ending?: boolean;
}

export interface Holder {
  customer_id: number;
  organization_id: number | null;
  user_id: number | null;
  billing_entity: string | null;
  currency: string;
}

/** Locked and read into memory. A use case changes it in place, and then saves it. */
export interface Subscription extends Holder, Progress {
  id: number;
  token: string;
  status: Status;
  setup: Setup;
  attempt_id: number | null;
  version: number;
  problem: string | null;
  created_at: Date;
  updated_at: Date;
}

export type Billed = Subscription & { bill: Bill };

export const isBilled = (subscription: Subscription): subscription is Billed => subscription.bill !== undefined;

export const nameOf = ({ id }: { id: number }) => `sub_${id}`;

/** As entitlements, orders and invoices name it. */
export const refOf = (subscription: { id: number }) => `gatehouse:${nameOf(subscription)}`;

/** Reads a name or a reference. 0 for anything else. */
export const idOf = (name: string) => Number(/^(?:gatehouse:)?sub_([1-9]\d{0,14})$/.exec(name)?.[1] ?? 0);
