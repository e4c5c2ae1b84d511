import type { Change } from '../../../platform/context.ts';
import { isRevoked, lacksApproval, selectLineage } from '../../entitlements/index.ts';
import { insertSource, type Member } from '../grants/member.ts';
import { selectSources } from '../grants/queries.ts';
import { type Facts, type Sale, type Source, sourceOf } from '../grants/source.ts';
import { secondOf } from '../instants.ts';
import { holdPlan } from '../plans/queries.ts';
import type { Feed } from '../tables.ts';
import { type Admission, firstFacts, whyNotAdmitted } from './admit.ts';
import type { Purchase } from './purchase.ts';

/** `sale`: it is being provisioned. `move`: it has become another variation. */
export type Occasion = 'sale' | 'backfill' | 'move' | 'news';

/** Whether a feed without a source gives its plan now. One that is added later waits for the next payment. */
function startUnder(
  now: Date,
  feed: Feed,
  purchase: Purchase,
  occasion: Occasion,
): Pick<Admission, 'since' | 'line' | 'isLate'> | undefined {
  const { entitlement, first, later } = purchase;
  const { provisioning, created_at, quiet_until } = entitlement;
  if (isRevoked(entitlement)) return undefined;
  if (occasion === 'sale') return { isLate: provisioning !== 'done' && created_at < now && !quiet_until };
  if (lacksApproval(entitlement)) return undefined;
  if (occasion === 'backfill') return {};
  if (occasion === 'move') return { since: now };
  const last = later.at(-1);
  if (!last || (last.recordedAt < feed.created_at && provisioning !== 'waiting')) return undefined;
  const isRepriced = feed.price !== null && feed.price !== first?.price;
  return (last.buysTime && (last.paid > 0n || !last.isAnew || provisioning !== 'waiting')) || isRepriced
    ? { since: last.paidAt, line: last.lineId }
    : undefined;
}

const addSource = (change: Change, { entitlement }: Purchase, plan_id: number, facts: Facts) =>
  insertSource(change, {
    ...{ plan_id, facts, entitlement_id: entitlement.id, type: 'order', is_trial: 0 },
    ...{ user_id: null, customer_id: null, organization_id: null },
  });

/** An heir keeps the plans that its payments were for, on their terms, whatever has become of plan and feed. */
export async function inheritSources(change: Change, purchase: Purchase): Promise<Source[]> {
  const { db, now } = change;
  const { entitlement } = purchase;
  const lineage = (await selectLineage(db, entitlement).execute()).map(({ id }) => id);
  const rows = await selectSources(db).where('entitlement_id', 'in', lineage).orderBy('id').execute();
  const latest = new Map(rows.map((row) => [row.plan_id, sourceOf(row).facts]));
  const sources = [];
  for (const [planId, { duration, term_ends_at, grace_days, sale }] of latest) {
    const { item, cancels_at_once, revokes_access, creates_user, term, is_dropped } = sale as Sale;
    if (is_dropped) continue;
    const terms = { item, cancels_at_once, revokes_access, creates_user, term: { ...term, first_end: term_ends_at } };
    const since = secondOf(Math.min(entitlement.starts_at.getTime(), now.getTime()));
    sources.push(
      await addSource(change, purchase, planId, {
        since,
        duration,
        term_ends_at,
        grace_days,
        payments: [],
        sale: terms,
      }),
    );
  }
  return sources;
}

/** For feeds that have no source yet. Also gives the reasons for which a plan is withheld. */
export async function admitSources(
  change: Change,
  purchase: Purchase,
  feeds: Feed[],
  member: Member | undefined,
  occasion: Occasion,
) {
  const [sources, reasons]: [Source[], string[]] = [[], []];
  for (const feed of feeds) {
    const start = startUnder(change.now, feed, purchase, occasion);
    const plan = start && (await holdPlan(change.db, feed.plan_id));
    if (!plan) continue;
    const admission = { ...start, purchase, feed, plan, member };
    const reason = await whyNotAdmitted(change, admission);
    if (reason) reasons.push(reason);
    else sources.push(await addSource(change, purchase, plan.id, await firstFacts(change, admission)));
  }
  return { sources, reasons };
}
