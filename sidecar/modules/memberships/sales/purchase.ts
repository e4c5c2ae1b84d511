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
  later: Payment[];
  mirror: MirroredSubscription | undefined;
  failures: number;
  suspensions: Suspension[];
}

export const buysTime = ({ continuesAs, addsTime, isTrial }: Payment) =>
  (continuesAs === 'renewal' || continuesAs === 'switch') && addsTime && !isTrial;

export async function readPurchase(db: Db, entitlement: Entitlement): Promise<Purchase> {
  const { id, order_line_id, subscription_ref: ref, suspended_at } = entitlement;
  const payments = (await paymentsOf(db, entitlement)).toReversed();
  const first = payments.find(({ lineId }) => lineId === order_line_id);
  const later = payments.filter((payment) => payment !== first && !payment.isVoid && !payment.isMoved);
  const price = [first, ...later].findLast((payment) => payment?.price)?.price ?? null;
  const reports = await billReportsOf(db, ref ? [ref] : []);
  return {
    entitlement,
    goods: await goodsOf(db, entitlement, price),
    first,
    later,
    mirror: ref ? await findSubscription(db, ref) : undefined,
    failures: new Set(
      reports.flatMap(({ state, ref: bill, attempt }) =>
        state === 'failed' || state === 'exhausted' ? `${bill} ${attempt}` : [],
      ),
    ).size,
    suspensions: await suspensionsOf(db, suspended_at ? [id] : []),
  };
}

/** Its first period is a trial by its biller's word. */
export const isBilledTrial = ({ first, later, mirror }: Purchase) =>
  Boolean(first?.isTrial) || (mirror?.status === 'trialing' && first?.paid === 0n && !later.some(buysTime));
