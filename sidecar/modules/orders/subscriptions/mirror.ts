import type { Change } from '../../../platform/context.ts';
import { storeAll } from '../../../platform/database/bulk.ts';
import type { Db } from '../../../platform/database/tables.ts';
import {
  type Entitlement,
  entitlementsOfOrder,
  followPayments,
  lockEntitlement,
  type Provisioner,
  selectEntitlements,
} from '../../entitlements/index.ts';
import { entitlementsPaidBy } from '../lines.ts';
import type { MirroredSubscription } from './tables.ts';

export interface PlanItem {
  product_id: number;
  variation_id: number;
  quantity: number;
  /** Entitlements that it once paid for, and whose place another has taken. */
  replaced?: number[];
}

/** A subscription as its biller saw it at one moment. */
export type StoreSubscription = Pick<
  MirroredSubscription,
  'ref' | 'order_ref' | 'state' | 'status' | 'billing_interval' | 'next_billing_at' | 'ended_at' | 'seen_at'
> & {
  /** It was ended at once, which cancels what it paid for. */
  deleted_at?: Date | null;
  /** What it bills now. */
  plan?: PlanItem[];
};

const selectSubscription = (db: Db, ref: string) =>
  db.selectFrom('gh_store_subscriptions').selectAll().where('ref', '=', ref);

export const findSubscription = (db: Db, ref: string) => selectSubscription(db, ref).executeTakeFirst();

export const planOf = ({ plan }: MirroredSubscription): PlanItem[] => JSON.parse(plan ?? '[]');

/** False once the biller has moved it to other products. Product 0 is one that could not be told. */
export function stillBills(subscription: MirroredSubscription, { id, product_id }: Entitlement): boolean {
  const plan = planOf(subscription);
  if (plan.some(({ replaced }) => replaced?.includes(id))) return false;
  const billed = plan.map((item) => item.product_id);
  return billed.length === 0 || product_id === 0 || billed.includes(0) || billed.includes(product_id);
}

/** Gatehouse bills it, and tells the customer about it too. */
export const isOwnSubscription = (ref: string | null) => ref?.startsWith('gatehouse:') ?? false;

/** The status of one of our own that is running, and has no card to charge. */
export const PAID_BY_HAND = 'paid_by_hand';

/** The status of one of our own in the last period of a fixed number. */
export const PAID_UP = 'paid_up';

export const isPaidInFull = ({ state, status }: MirroredSubscription) =>
  state === 'completed' || status === 'completed' || status === PAID_UP;

/** Somebody ended it. One that is pending or paused, or has run its agreed length, will not charge either. */
export function wasCancelled({ ref, state, status }: MirroredSubscription): boolean {
  // Where WooCommerce stops an active one, it is in its last agreed period. Others say so of one that is set to end.
  const isSetToEnd = !ref.startsWith('woocommerce:') && ['active', 'trialing', PAID_BY_HAND].includes(status);
  return state === 'stopped' && (isSetToEnd || /cancel|trash/.test(status));
}

export const ownStatusOf = async (db: Db, { subscription_ref: ref }: Entitlement) =>
  ref && isOwnSubscription(ref) ? (await findSubscription(db, ref))?.status : undefined;

/** Its entitlement shows as ending, and yet it will charge again. */
export const isPaused = async (db: Db, entitlement: Entitlement) => (await ownStatusOf(db, entitlement)) === 'paused';

/** For our own, whose reports are whole and come in order. Follow it with `followSubscription` or with a payment. */
export const overwriteMirrors = (db: Db, mirrors: MirroredSubscription[]) =>
  storeAll(db, 'gh_store_subscriptions', mirrors, Object.keys(mirrors[0] ?? {}));

const STATES_IN_ORDER = ['collecting', 'running', 'stopped', 'completed'];

type Report = Omit<StoreSubscription, 'plan'>;

/** Billers count in seconds. Of two reports from one moment, the one that is further along counts as the newer. */
const progressOf = ({ seen_at, deleted_at, ended_at, state, next_billing_at }: Report) => [
  seen_at.getTime(),
  deleted_at?.getTime() ?? 0,
  ended_at?.getTime() ?? 0,
  STATES_IN_ORDER.indexOf(state),
  next_billing_at?.getTime() ?? 0,
];

const isBehind = (one: number[], other: number[]) =>
  (one.map((part, index) => part - (other[index] ?? 0)).find((difference) => difference !== 0) ?? 0) < 0;

/** Each part is taken from the newest report that has it. */
function merge(known: MirroredSubscription, { plan, ...report }: StoreSubscription): MirroredSubscription {
  const { seen_at, state, next_billing_at } = report;
  const isNewest = !isBehind(progressOf(report), progressOf(known));
  const times = (...dates: Array<Date | null>) => dates.map((date) => date?.getTime() ?? 0);
  const hasPaidDate =
    state === 'running' &&
    !isBehind(times(seen_at, next_billing_at), times(known.paid_until_seen_at, known.paid_until));
  const hasPlan = plan && (isNewest || seen_at > (known.plan_seen_at ?? new Date(0)));
  return {
    ...known,
    ...(isNewest && { ...report, deleted_at: report.deleted_at ?? null }),
    order_ref: (isNewest ? report.order_ref : known.order_ref) ?? known.order_ref ?? report.order_ref,
    ...(hasPaidDate && { paid_until: next_billing_at, paid_until_seen_at: seen_at }),
    ...(hasPlan && { plan: JSON.stringify(plan), plan_seen_at: seen_at }),
  };
}

/** Lets everything that the subscription pays for, or once did, follow what is known of it. False if there is none. */
export async function followSubscription(change: Change, provisioners: Provisioner[], ref: string): Promise<boolean> {
  const { db } = change;
  const orderRef = (await findSubscription(db, ref))?.order_ref;
  const sold = orderRef ? await entitlementsOfOrder(db, orderRef) : [];
  const billed = await selectEntitlements(db).where('subscription_ref', '=', ref).execute();
  const ids = new Set([
    ...[...sold, ...billed].map(({ id }) => id),
    ...(await entitlementsPaidBy(db, 'subscription_ref', ref)),
  ]);
  for (const id of [...ids].sort((a, b) => a - b))
    await followPayments(change, provisioners, await lockEntitlement(db, id));
  return ids.size > 0;
}

/** A job whose payload has the subscription's `ref`. */
export const FOLLOW_SUBSCRIPTION = 'subscription.follow';

const LOOK_AGAIN_MS = 60_000;

/** Its order may be being recorded at this very moment, and then neither transaction sees the other. */
export async function followReport(change: Change, provisioners: Provisioner[], ref: string): Promise<void> {
  if (await followSubscription(change, provisioners, ref)) return;
  await change.schedule(FOLLOW_SUBSCRIPTION, { ref }, new Date(change.now.getTime() + LOOK_AGAIN_MS));
}

/** Mirrors what a biller says of a subscription. Reports may repeat and come in any order. */
export async function recordSubscription(change: Change, provisioners: Provisioner[], snapshot: StoreSubscription) {
  const { db } = change;
  const { plan: _plan, ...report } = snapshot;
  const { ref } = report;
  // The upsert takes the row's lock.
  await db.insertInto('gh_store_subscriptions').values(report).onDuplicateKeyUpdate({ ref }).execute();
  const known = await selectSubscription(db, ref).forUpdate().executeTakeFirstOrThrow();
  await db.updateTable('gh_store_subscriptions').set(merge(known, snapshot)).where('ref', '=', ref).execute();
  await followReport(change, provisioners, ref);
}
