import type { Period } from '../../../../shared/calendar.ts';
import type { EntitlementClass } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';

export interface BilledPlan {
  /** The biller's id for it, like `stripe:price_1`. */
  price: string;
  quantity: number;
  currency: string;
  /** Minor units, for one unit and one period. */
  unitAmount: bigint;
  interval: Period;
}

export interface BilledChange {
  from: BilledPlan;
  to: BilledPlan;
  periodEnd: Date;
}

export interface BillersQuote {
  /** What the biller charges at once, in minor units. */
  amountDue: bigint;
  /** What it adds to the next invoice, or takes off it when negative. */
  carried: bigint;
  /** In the biller's words, like `create_prorations`. */
  behaviour: string;
  periodEnd: Date;
  /** All that `apply` needs to make exactly this change, and to notice that the subscription has changed since. */
  terms: string;
}

/**
 * Changes the plan of a subscription that somebody else bills. The entitlement follows from that biller's usual
 * reports. A Refusal is shown to whoever asked. None of it runs in a transaction.
 */
export interface PlanChanger {
  /** `ref` is like `stripe:sub_1`. What the wish leaves out stays as it is. */
  read(context: Context, ref: string, wish: { price?: string; quantity?: number }): Promise<BilledChange>;
  quote(
    context: Context,
    ref: string,
    change: BilledChange & { when: 'now' | 'period_end'; class: EntitlementClass },
  ): Promise<BillersQuote>;
  /** Safe to repeat under one `id`, however late. Unless it is `done`, nothing has changed and nothing is owed. */
  apply(
    context: Context,
    ref: string,
    change: { id: string; terms: string },
  ): Promise<{ outcome: 'done' } | { outcome: 'stale' } | { outcome: 'declined'; reason: string }>;
}
