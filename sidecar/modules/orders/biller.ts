import type { Context } from '../../platform/context.ts';
import type { SubscriptionEnd } from '../entitlements/index.ts';

/** `refused` is the biller's last word, in a sentence for the admin. Anything that may pass is thrown, and retried. */
export type BillerAnswer<Done = object> = ({ outcome: 'done' } & Done) | { outcome: 'refused'; reason: string };

export interface RefundInstruction {
  /** The same for every repeat of one instruction, which must move money once. */
  id: string;
  orderRef: string;
  /** The gateway's sale that paid an order of our own, like `stripe:cs_1`. */
  paidBy?: string;
  /** The store's id for the line that the money is for. */
  storeLineId: string;
  /** Whether this leaves nothing of the line unrefunded. */
  completesLine: boolean;
  /** Minor units, with tax. */
  amount: bigint;
  currency: string;
  reason: string;
}

/** A store or a gateway that holds a customer's money. It reports what it did through its usual deliveries too. */
export interface Biller {
  /** Safe to repeat. */
  endSubscription(context: Context, request: { id: string; ref: string; when: SubscriptionEnd }): Promise<BillerAnswer>;
  /** `movedMoney` is false when the store only recorded it, as for a bank transfer. */
  refund(
    context: Context,
    instruction: RefundInstruction,
  ): Promise<BillerAnswer<{ refundRef: string; movedMoney: boolean }>>;
}

/** By the part of a reference before its colon. */
export type Billers = Record<string, Biller>;

export const billerOf = (billers: Billers, ref: string): Biller | undefined => billers[ref.split(':')[0] ?? ''];
