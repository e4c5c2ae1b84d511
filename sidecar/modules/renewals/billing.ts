import type { Policies } from '../../../shared/policies/index.ts';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { type Entitlement, isRevoked, selectEntitlements } from '../entitlements/index.ts';
import {
  type BillReport,
  billReportsOf,
  findLineOf,
  findSubscription,
  type History,
  isImported,
  type LaterPayment,
  type MirroredSubscription,
  stillBills,
} from '../orders/index.ts';
import { policiesOf } from '../policies/index.ts';
import { currentRequest, isCharging } from './end-requests.ts';
import { earliest, type FailedBill, judgeBills } from './judge-bills.ts';
import type { EndRequest } from './tables.ts';

/** All that is known of how an entitlement is being paid for. None of it depends on the order of reports. */
export interface Billing {
  policies: Policies;
  /** The payments for more time that still stand, oldest first. */
  renewals: LaterPayment[];
  /** When an admin renewed it. */
  gifts: Date[];
  /** The subscription that last paid for it. */
  ref: string | null;
  mirror: MirroredSubscription | undefined;
  request: EndRequest | undefined;
  /** The biller has moved that subscription to another product. */
  isDropped: boolean;
  /** Whether that subscription is expected to pay for it again. */
  willCharge: boolean;
  bills: FailedBill[];
}

/** When something else first paid for the entitlement after this subscription last did. */
export function supersededAt(renewals: LaterPayment[], ref: string | null): Date | undefined {
  return renewals[renewals.findLastIndex(({ subscriptionRef }) => subscriptionRef === ref) + 1]?.paidAt;
}

/** The keys of a bundle that were renewed together count once. */
function giftsIn(histories: History[]): Date[] {
  const times = histories.map(({ steps }) =>
    steps.flatMap(({ kind, payment, at }) => (kind === 'renewal' && !payment ? at : [])),
  );
  const [first = [], ...others] = times;
  return [...first, ...new Set(others.flat().filter((at) => !first.includes(at)))].map((at) => new Date(at));
}

async function subscriptionsOfHolder(db: Db, { organization_id, customer_id }: Entitlement): Promise<string[]> {
  const billed = selectEntitlements(db).where('subscription_ref', 'is not', null);
  const held =
    organization_id === null
      ? billed.where('organization_id', 'is', null).where('customer_id', '=', customer_id)
      : billed.where('organization_id', '=', organization_id);
  return (await held.execute()).flatMap(({ subscription_ref }) => subscription_ref ?? []);
}

async function firstSubscription(db: Db, entitlement: Entitlement, payments: LaterPayment[], histories: History[]) {
  const sold = (await findLineOf(db, entitlement))?.subscription_ref ?? histories[0]?.start.subscription;
  const isFromPayment = payments.some(({ subscriptionRef }) => subscriptionRef === entitlement.subscription_ref);
  return sold ?? (isFromPayment ? null : entitlement.subscription_ref);
}

export async function readBilling(
  change: Change,
  entitlement: Entitlement,
  payments: LaterPayment[],
  histories: History[],
): Promise<Billing> {
  const { db } = change;
  const standing = payments.filter(({ isVoid }) => !isVoid);
  // One that is still revoked keeps its subscription, so that what revoked it can end that.
  const isWithHeir = (ref: string) =>
    !isRevoked(entitlement) &&
    payments.findLast((paid) => paid.subscriptionRef === ref && (paid.isMoved || !paid.isVoid))?.isMoved;
  const refs = [
    await firstSubscription(db, entitlement, payments, histories),
    ...standing.map((paid) => paid.subscriptionRef),
  ]
    .filter((ref) => ref !== null)
    .filter((ref) => !isWithHeir(ref));
  const ref = refs.at(-1) ?? null;
  const mirror = ref ? await findSubscription(db, ref) : undefined;
  const isDropped = mirror !== undefined && !stillBills(mirror, entitlement);
  const policies = await policiesOf(db, entitlement);

  const renewals = standing.filter(({ kind, subscriptionRef }) => kind !== 'upgrade' || subscriptionRef !== null);
  const gifts = giftsIn(histories);
  const renewedAt = ({ subscription_ref, ref: bill, at }: BillReport) =>
    earliest([
      renewals.find(({ orderRef, paidAt }) => orderRef === bill || paidAt > at)?.paidAt,
      supersededAt(renewals, subscription_ref),
      ...gifts.filter((gift) => gift >= at),
    ]);
  const own = refs.filter((other) => !isDropped || other !== ref);
  const others = policies.payment_recovery.anticipate_suspension.value
    ? await subscriptionsOfHolder(db, entitlement)
    : [];
  const reports = await billReportsOf(db, [...new Set([...own, ...others])]);
  const request = ref ? await currentRequest(db, ref, mirror) : undefined;
  // An import says which subscription there was, but not whether it still runs.
  const isKnown = ref !== null && (mirror !== undefined || refs.length > 1 || !(await isImported(db, entitlement)));
  return {
    policies,
    renewals,
    gifts,
    ref,
    mirror,
    request,
    isDropped,
    willCharge: isKnown && !isDropped && (request?.state === 'asked' ? request.ends === 'never' : isCharging(mirror)),
    bills: judgeBills(own, { reports, renewedAt }, policies),
  };
}
