import type { Db } from '../../../platform/database/tables.ts';
import { type Entitlement, type Suspension, suspensionsOf } from '../../entitlements/index.ts';
import {
  billReportsOf,
  findSubscription,
  type MirroredSubscription,
  type Payment,
  paymentsOf,
} from '../../orders/index.ts';
import { type Goods, goodsOf } from '../feeds/queries.ts';

/** All that is known of how an entitlement was bought and is being paid for. */
export interface Purchase {
  entitlement: Entitlement;
  goods: Goods;
  /** The line that gave it, unless it was made by hand. */
  first: Payment | undefined;
  /** The later payments that stand, oldest first. */
  later: LaterPayment[];
  /** The newest payment of all was given back. */
  isLastRefunded: boolean;
  mirror: MirroredSubscription | undefined;
  failures: number;
  suspensions: Suspension[];
}

/** Whether it is the buyer's choice to pay again, as against another charge of the same subscription. */
const isAnew = ({ subscriptionRef: ref }: Payment, previous: Payment | undefined) =>
  !ref || ref !== previous?.subscriptionRef;

function buysTime(payment: Payment, previous: Payment | undefined): boolean {
  const { continuesAs, addsTime, isTrial, paid, price, subscriptionRef } = payment;
  // Not every biller marks its trials, so another's subscription that begins with nothing is taken for one.
  const mayBeTrial = paid === 0n && !price && subscriptionRef !== null && isAnew(payment, previous);
  return (continuesAs === 'renewal' || continuesAs === 'switch') && addsTime && !isTrial && !mayBeTrial;
}

export type LaterPayment = Payment & { buysTime: boolean; isAnew: boolean };

export async function readPurchase(db: Db, entitlement: Entitlement): Promise<Purchase> {
  const { id, order_line_id, subscription_ref: ref, suspended_at } = entitlement;
  const payments = (await paymentsOf(db, entitlement)).toReversed();
  const first = payments.find(({ lineId }) => lineId === order_line_id);
  const standing = payments.filter((payment) => payment !== first && !payment.isVoid && !payment.isMoved);
  const later = standing.map((payment, index) => {
    const previous = standing[index - 1] ?? first;
    return { ...payment, buysTime: buysTime(payment, previous), isAnew: isAnew(payment, previous) };
  });
  const price = [first, ...later].findLast((payment) => payment?.price)?.price ?? null;
  const reports = await billReportsOf(db, ref ? [ref] : []);
  return {
    entitlement,
    goods: await goodsOf(db, entitlement, price),
    first,
    later,
    isLastRefunded: payments.at(-1)?.isRefunded ?? false,
    mirror: ref ? await findSubscription(db, ref) : undefined,
    failures: new Set(
      reports.flatMap(({ state, ref: bill, attempt }) =>
        state === 'failed' || state === 'exhausted' ? `${bill} ${attempt}` : [],
      ),
    ).size,
    suspensions: await suspensionsOf(db, suspended_at ? [id] : []),
  };
}

export const wasRenewed = ({ later }: Purchase) => later.some(({ buysTime }) => buysTime);

/** Its first period is a trial by its biller's word. */
export const isBilledTrial = (purchase: Purchase) => {
  const { first, mirror } = purchase;
  return Boolean(first?.isTrial) || (mirror?.status === 'trialing' && first?.paid === 0n && !wasRenewed(purchase));
};
