import type { Change, Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { findLineOf, isImported, type LaterPayment } from '../lines.ts';
import { findSubscription, stillBills } from '../subscriptions/mirror.ts';
import { replay } from './replay.ts';
import { type Edit, type History, type Step, type Terms, withStep } from './steps.ts';
import { expiryUnder } from './under-subscription.ts';

/** `applied` is what was last written to the licence or entitlement. Any difference from it is somebody's edit. */
export type StoredHistory = History & { applied: Terms };

/** Records what was changed directly since the history was last applied. */
export async function withEdits(
  change: Change,
  history: StoredHistory,
  {
    variation_id,
    activation_limit,
    expires_at,
  }: Pick<Terms, 'variation_id' | 'activation_limit'> & { expires_at: Date | null },
): Promise<StoredHistory> {
  const { applied, steps } = history;
  const to = expires_at?.getTime() ?? null;
  const from = replay(history, (await change.site()).timeZone).expires_at;
  const edited = {
    ...(variation_id !== applied.variation_id && { variation_id }),
    ...(activation_limit !== applied.activation_limit && { activation_limit }),
    ...(to !== applied.expires_at && { expiry: { from, to } }),
  };
  const step: Edit = { kind: 'edit', at: change.now.getTime(), ...edited };
  return Object.keys(edited).length > 0 ? { ...history, steps: [...steps, step] } : history;
}

/** The terms that the history and its subscription lead to. */
export async function termsOf(context: Context, entitlement: Entitlement, history: History): Promise<Terms> {
  const terms = replay(history, (await context.site()).timeZone);
  // A store can name the subscription after it has reported the order.
  terms.subscription ??= (await findLineOf(context.db, entitlement))?.subscription_ref ?? null;
  if (!terms.subscription) return terms;
  const mirrored = await findSubscription(context.db, terms.subscription);
  const subscription = mirrored && stillBills(mirrored, entitlement) ? mirrored : undefined;
  // What took back its forerunner may have ended the subscription too, which takes no paid time from an heir.
  const billing = subscription && entitlement.heir_of !== null ? { ...subscription, ended_at: null } : subscription;
  return { ...terms, expires_at: expiryUnder(billing, history, terms.expires_at) };
}

const stepOf = ({ steps }: History, { lineId }: LaterPayment) =>
  steps.find(({ payment }) => payment?.line_id === lineId);

const isNews = (history: History, paid: LaterPayment) => stepOf(history, paid)?.payment?.is_void !== paid.isVoid;

const TERMS = ['variation_id', 'activation_limit', 'expires_at', 'subscription'] as const;

/** When it is, nothing may be written, so that a repeat never undoes what an admin has done since. */
export async function isUpToDate(
  context: Context,
  entitlement: Entitlement,
  history: StoredHistory,
  payments: LaterPayment[],
): Promise<boolean> {
  if (payments.some((paid) => isNews(history, paid))) return false;
  const terms = await termsOf(context, entitlement, history);
  return TERMS.every((name) => terms[name] === history.applied[name]);
}

/** Whether the imported terms already include the payment. Stores count in seconds. */
export const predatesImport = async (db: Db, entitlement: Entitlement, { paidAt }: LaterPayment) =>
  paidAt.getTime() + 1000 <= (entitlement.imported_at?.getTime() ?? 0) && (await isImported(db, entitlement));

/** A bill of our own says exactly what it pays for, so nothing is quoted. */
export function datedStep({ dates, period, paidAt }: Pick<LaterPayment, 'dates' | 'period' | 'paidAt'>) {
  if (!dates || !period) return undefined;
  return { kind: 'renewal', at: paidAt.getTime(), length: { ...period, extra_ms: 0 }, grace_days: 0, dates } as const;
}

interface Payments {
  payments: LaterPayment[];
  quote(paid: LaterPayment): Promise<Step>;
  /** The lines that the history's first terms already include. */
  included?: number[];
}

/** Adds the payments that are new and marks those that were taken back. `news` are the steps to be announced. */
export async function withPayments(
  { db }: Change,
  entitlement: Entitlement,
  known: History,
  { payments, quote, included = [] }: Payments,
): Promise<{ history: History; news: Step[] }> {
  let { steps } = known;
  const news: Step[] = [];
  for (const paid of payments.filter((payment) => isNews(known, payment))) {
    const old = stepOf(known, paid);
    const payment = old?.payment ?? {
      line_id: paid.lineId,
      order: paid.orderRef,
      subscription: paid.subscriptionRef,
      predates_import: included.includes(paid.lineId) || (await predatesImport(db, entitlement, paid)),
    };
    const step = { ...(old ?? datedStep(paid) ?? (await quote(paid))), payment: { ...payment, is_void: paid.isVoid } };
    steps = old ? steps.map((other) => (other === old ? step : other)) : withStep(steps, step);
    const keepsDate = paid.dates && paid.dates.from === paid.dates.until;
    if (!keepsDate && (old || !(paid.isVoid || payment.predates_import))) news.push(step);
  }
  return { history: { start: known.start, steps }, news };
}
