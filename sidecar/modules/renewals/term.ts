import { addPeriod, type Period } from '../../../shared/calendar.ts';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findProduct } from '../catalog/index.ts';
import { amendEntitlement, type Entitlement, type Provisioner } from '../entitlements/index.ts';
import { PAYMENT_UNUSED } from '../licensing/index.ts';
import { givesOnlyPlans, membershipPeriodOf } from '../memberships/index.ts';
import {
  findLineOf,
  type History,
  isUpToDate,
  type LaterPayment,
  type Length,
  periodOf,
  type Step,
  type StoredHistory,
  termsOf,
  withEdits,
  withPayments,
  withStep,
} from '../orders/index.ts';
import { policiesOf } from '../policies/index.ts';
import { readFollowed } from './followed.ts';

// The term of an entitlement that has no licence. It is kept by the same history as a licence's.

const FOR_EVER: Length = { unit: 'lifetime', value: 1, extra_ms: 0 };
/** The subscription's own dates decide. */
const UNTIMED: Period = { unit: 'day', value: 0 };
/** A payment for something that only an admin has dated must still buy time. */
const USUAL_RENEWAL: Period = { unit: 'year', value: 1 };

const lengthOf = (period: Period | undefined): Length => (period ? { ...period, extra_ms: 0 } : FOR_EVER);

async function termOf(db: Db, entitlement: Entitlement, variationId: number): Promise<Period | undefined> {
  const variation = (await findProduct(db, entitlement.product_id))?.variations.find(({ id }) => id === variationId);
  return variation?.term ?? membershipPeriodOf(db, entitlement);
}

export async function findTermHistory(db: Db, { id }: Entitlement): Promise<StoredHistory | undefined> {
  const row = await db
    .selectFrom('gh_entitlement_histories')
    .select('history')
    .where('entitlement_id', '=', id)
    .executeTakeFirst();
  return row && JSON.parse(row.history);
}

async function firstHistory(change: Change, entitlement: Entitlement): Promise<StoredHistory> {
  const { db } = change;
  const { variation_id, starts_at } = entitlement;
  const line = await findLineOf(db, entitlement);
  const subscription = line ? line.subscription_ref : entitlement.subscription_ref;
  const period = (line && periodOf(line)) ?? (subscription ? UNTIMED : await termOf(db, entitlement, variation_id));
  const sold = line?.paid_until ?? (period && addPeriod(starts_at, period, (await change.site()).timeZone));
  const applied = { variation_id, expires_at: entitlement.expires_at?.getTime() ?? null, subscription };
  const expires_at = applied.expires_at ?? sold?.getTime() ?? null;
  return {
    start: { ...applied, expires_at, length: lengthOf(period), anchor: starts_at.getTime() },
    steps: [],
    applied,
  };
}

type Purchase = Pick<LaterPayment, 'kind' | 'variationId' | 'paidAt' | 'period' | 'subscriptionRef'>;

async function quote({ db }: Change, entitlement: Entitlement, purchase: Purchase): Promise<Step> {
  const { kind, variationId: variation_id, subscriptionRef } = purchase;
  const at = purchase.paidAt.getTime();
  const period = purchase.period ?? (subscriptionRef ? UNTIMED : await termOf(db, entitlement, variation_id));
  if (kind === 'upgrade' || kind === 'replacement') return { kind, at, variation_id, length: lengthOf(period) };
  const hasGrace = subscriptionRef !== null || !(await givesOnlyPlans(db, entitlement));
  const grace_days = hasGrace ? (await policiesOf(db, entitlement)).renewal.grace_days_post_expiry.value : 0;
  return kind === 'switch'
    ? { kind: 'renewal', at, grace_days, length: lengthOf(period), variation_id }
    : { kind, at, grace_days, length: lengthOf(period ?? USUAL_RENEWAL) };
}

async function applyHistory(change: Change, provisioners: Provisioner[], entitlement: Entitlement, history: History) {
  const applied = await termsOf(change, entitlement, history);
  const row = { history: JSON.stringify({ ...history, applied }) };
  await change.db
    .insertInto('gh_entitlement_histories')
    .values({ ...row, entitlement_id: entitlement.id })
    .onDuplicateKeyUpdate(row)
    .execute();

  const { variation_id, expires_at } = applied;
  const fields = {
    ...(variation_id !== entitlement.variation_id && { variation_id }),
    ...(expires_at !== (entitlement.expires_at?.getTime() ?? null) && {
      expires_at: expires_at === null ? null : new Date(expires_at),
    }),
  };
  if (Object.keys(fields).length === 0) return entitlement;
  return amendEntitlement(change, provisioners, entitlement, fields, { because: 'This is the term that is paid for.' });
}

export async function followTerm(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  payments: LaterPayment[],
): Promise<Entitlement> {
  const found = await findTermHistory(change.db, entitlement);
  // A subscription that is named after its order begins the history again, as if the order had named it.
  const isRestated =
    found?.steps.length === 0 && found.start.subscription === null && entitlement.subscription_ref !== null;
  const stored = isRestated ? undefined : found;
  if (stored && (await isUpToDate(change, entitlement, stored, payments))) return entitlement;
  const known = stored ?? (await firstHistory(change, entitlement));
  // The term is fixed at the sale, except that a product which is not set up may yet be given one.
  if (!stored && entitlement.provisioning !== 'done' && known.start.expires_at === null) return entitlement;

  const { history, news } = await withPayments(change, entitlement, await withEdits(change, known, entitlement), {
    payments,
    // What once had a licence has its date from that.
    included: found || entitlement.expires_at === null ? [] : (await readFollowed(change.db, entitlement)).lines,
    quote: (paid) => quote(change, entitlement, paid),
  });
  for (const { kind, payment } of news) {
    const isUnused = kind === 'renewal' && entitlement.expires_at === null;
    if (isUnused && payment && !payment.is_void && !payment.subscription)
      await change.publish(PAYMENT_UNUSED, { order: payment.order, code: entitlement.code }, String(payment.line_id));
  }
  return applyHistory(change, provisioners, entitlement, history);
}

/** Renews without a payment, by the same rule as with one. */
export async function renewTerm(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  chosen: Period | undefined,
): Promise<Entitlement> {
  const known = (await findTermHistory(change.db, entitlement)) ?? (await firstHistory(change, entitlement));
  const { start, steps } = await withEdits(change, known, entitlement);
  const line = await findLineOf(change.db, entitlement);
  const period = chosen ?? (await termOf(change.db, entitlement, entitlement.variation_id)) ?? (line && periodOf(line));
  const step = await quote(change, entitlement, {
    kind: 'renewal',
    variationId: entitlement.variation_id,
    paidAt: change.now,
    period,
    subscriptionRef: null,
  });
  return applyHistory(change, provisioners, entitlement, { start, steps: withStep(steps, step) });
}
