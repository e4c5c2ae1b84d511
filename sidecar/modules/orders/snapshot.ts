import type { Period } from '../../../shared/calendar.ts';
import type { EntitlementClass } from '../../../shared/schemas.ts';
import type { Person } from '../customers/index.ts';
import type { OrderState } from './order-state.ts';

/**
 * A `switch` is a renewal into another variation. An `upgrade` keeps the running term, and a `replacement` is an
 * upgrade that starts a new one.
 */
export type ContinuationKind = 'renewal' | 'switch' | 'upgrade' | 'replacement';

/** Says that a line pays for something sold before: an entitlement, or what an earlier order sold. */
export interface Continuation {
  kind: ContinuationKind;
  of: { code: string } | { orderRef: string; variationId: number };
}

/** A payment moves the paid date from one instant to another. Without `from`, no earlier time carries over. */
export interface PaidDates {
  from: number | null;
  until: number;
}

export interface OrderLine {
  /** The store's id for the line. */
  id: string;
  productId: number;
  variationId: number;
  title: string;
  quantity: number;
  /** Without tax. */
  total: bigint;
  tax?: bigint;
  /** All that was refunded of this line so far, with tax, where the store says so. */
  refundedTotal?: bigint;
  /** True when the store says that this whole line was refunded. */
  isRefunded: boolean;
  continues?: Continuation;
  /** Like `fluentcart:3`, when the store bills the line again and again. */
  subscriptionRef?: string;
  /** The time that the line pays for, when its subscription decides that. */
  period?: Period;
  /** The price of our own at which it is sold. */
  price?: string;
  /** Its period is a trial, whatever fee comes with it. */
  isTrial?: boolean;
  /** The exact time, when Gatehouse bills the subscription. */
  dates?: PaidDates;
  /** For a change of plan: how much of one period's price it pays, in millionths. It gives that much of the credits. */
  share?: number;
  /** A custom line's, which has no product to take it from. */
  class?: EntitlementClass;
  /** The products of several lines that were joined into this one. */
  parts?: LinePart[];
}

export interface LinePart {
  product_id: number;
  variation_id: number;
  quantity: number;
}

/** A whole order as a store saw it at one moment. Every store's adapter produces this. */
export interface OrderSnapshot {
  /** Like `woocommerce:12`. */
  ref: string;
  /** Tells apart two orders under one id, as a store and a copy of it will make. */
  fingerprint: string | undefined;
  state: OrderState;
  /** When the store last changed the order. */
  seenAt: Date;
  paidAt: Date | undefined;
  buyer: Person | undefined;
  /** The WordPress user who placed the order. */
  userId: number | undefined;
  currency: string;
  total: bigint;
  /** All that was refunded of the order so far. */
  refundedTotal?: bigint;
  /** A gateway's ids for the payment, like `pi_1` or `ch_1`. */
  paymentRefs?: string[];
  billingEntity?: string;
  /** The organization that the order names as its holder. */
  organizationId?: number;
  /** It stays personal even if its buyer has since joined an organization. */
  hasFixedHolder?: boolean;
  lines: OrderLine[];
}
