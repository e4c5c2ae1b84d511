import type { Change } from '../../../platform/context.ts';
import { type Entitlement, isRevoked, lacksApproval } from '../../entitlements/index.ts';
import type { Directory } from '../directory.ts';
import { feedsFor, goodsOf, isAmong, selectFeeds } from '../feeds/queries.ts';
import { grantOn, insertSource, lockMembers, type Member, saveSource, settleGrant } from '../grants/member.ts';
import { replaceRivals, restoreReplaced } from '../grants/modes.ts';
import { selectSources } from '../grants/queries.ts';
import { stopCharging } from '../grants/revoke.ts';
import { type Sale, type Source, sourceOf } from '../grants/source.ts';
import { secondOf } from '../instants.ts';
import { holdPlan } from '../plans/queries.ts';
import { reviewMember } from '../review/review-member.ts';
import type { Feed } from '../tables.ts';
import { askForAccount, userOf } from './accounts.ts';
import { type Admission, firstFacts, saleTermsOf, whyNotAdmitted } from './admit.ts';
import { followFacts, TERM_SLACK_MS } from './follow-facts.ts';
import { buysTime, type Purchase, readPurchase } from './purchase.ts';

/** `sale`: it is being provisioned. `move`: it has become another variation. */
export type Occasion = 'sale' | 'backfill' | 'move' | 'news';

const TAKEN_BACK = ['refund', 'dispute_lost', 'order_cancelled', 'line_removed'];

/** Whether a feed without a source gives its plan now. One that is added later waits for the next payment. */
function startUnder(
  now: Date,
  feed: Feed,
  purchase: Purchase,
  occasion: Occasion,
): Pick<Admission, 'since' | 'isLate'> | undefined {
  const { entitlement, first, later } = purchase;
  const { provisioning, created_at, quiet_until } = entitlement;
  if (isRevoked(entitlement)) return undefined;
  if (occasion === 'sale') return { isLate: provisioning !== 'done' && created_at < now && !quiet_until };
  if (lacksApproval(entitlement)) return undefined;
  if (occasion === 'backfill') return {};
  if (occasion === 'move') return { since: now };
  const last = later.at(-1);
  const isRepriced = feed.price !== null && feed.price !== first?.price;
  return last && (last.recordedAt >= feed.created_at || provisioning === 'waiting') && (buysTime(last) || isRepriced)
    ? { since: last.paidAt }
    : undefined;
}

/** The old holder keeps a record of it, which has ended. */
async function leave(change: Change, member: Member, source: Source): Promise<void> {
  const { id: _id, facts, ...row } = source;
  const revoked = facts.revoked ?? { at: secondOf(change.now), reason: 'transferred' };
  const past = await insertSource(change, { ...row, entitlement_id: null, facts: { ...facts, revoked } });
  member.sources = [...member.sources.filter((other) => other !== source), past];
  await settleGrant(change, member, source.plan_id);
}

async function followSource(
  change: Change,
  purchase: Purchase,
  source: Source,
  member: Member | undefined,
  feed: Feed | undefined,
) {
  const { customer_id, organization_id } = purchase.entitlement;
  const before = JSON.stringify(source);
  // Another feed of the same plan takes over, as from the monthly variation to the yearly.
  const sale = source.facts.sale as Sale;
  if (feed && !isAmong(sale.item, purchase.goods)) Object.assign(sale, saleTermsOf(feed));

  const facts = followFacts(purchase, source.facts, change.now, (await change.site()).timeZone);
  const { subscription, paid_until = 0, cancelled } = facts.sale as Sale;
  const is_trial = Number(facts.trial_ends_at !== undefined);
  Object.assign(source, {
    facts,
    customer_id,
    organization_id,
    is_trial,
    type: subscription ? 'subscription' : 'order',
    user_id: member?.userId ?? null,
  });
  if (paid_until + TERM_SLACK_MS >= facts.term_ends_at)
    await stopCharging(change, source, 'Its membership term is paid to its end.');
  if (JSON.stringify(source) === before) return;
  await saveSource(change, source);
  if (!member) return;

  if (!member.sources.includes(source)) {
    member.sources.push(source);
    Object.assign(grantOn(member, source.plan_id) ?? {}, { pause: null });
  }
  await settleGrant(change, member, source.plan_id);
  await replaceRivals(change, member, source);
  if (TAKEN_BACK.includes(cancelled?.reason ?? '')) await restoreReplaced(change, member, source);
}

async function mayHoldPlans({ db }: Change, entitlement: Entitlement): Promise<boolean> {
  const products = (await goodsOf(db, entitlement, null)).items.map(({ product_id }) => product_id);
  return (await selectFeeds(db).where('product_id', 'in', products).limit(1).executeTakeFirst()) !== undefined;
}

/**
 * Brings the entitlement's sources, and the grants that rest on them, in line with it. Gives the reasons for which
 * a plan is withheld. Safe to repeat. The caller holds the entitlement's lock.
 */
export async function followEntitlement(
  change: Change,
  directory: Directory,
  entitlement: Entitlement,
  occasion: Occasion,
) {
  const { db, now } = change;
  const ownRows = selectSources(db).where('entitlement_id', '=', entitlement.id).orderBy('id');
  const known = (await ownRows.execute()).map(sourceOf);
  if (known.length === 0 && !(await mayHoldPlans(change, entitlement))) return [];
  const purchase = await readPurchase(db, entitlement);
  const feeds = await feedsFor(db, purchase.goods);
  if (known.length === 0 && feeds.length === 0) return [];

  const userId = await userOf(change, directory, entitlement, known[0]);
  const members = await lockMembers(
    change,
    [...new Set([userId, known[0]?.user_id])].flatMap((id) => id ?? []),
  );
  const member = members.find((one) => one.userId === userId);
  // As they are now that their member is locked.
  const sources = known.map(
    (source) => members.flatMap((one) => one.sources).find(({ id }) => id === source.id) ?? source,
  );
  for (const former of members.filter((one) => one !== member))
    for (const source of sources) await leave(change, former, source);

  const reasons: string[] = [];
  for (const feed of feeds.filter(({ plan_id }) => !sources.some((source) => source.plan_id === plan_id))) {
    const start = startUnder(now, feed, purchase, occasion);
    const plan = start && (await holdPlan(db, feed.plan_id));
    if (!plan) continue;
    const admission = { ...start, purchase, feed, plan, member };
    const reason = await whyNotAdmitted(change, admission);
    const row = {
      plan_id: plan.id,
      entitlement_id: entitlement.id,
      user_id: null,
      customer_id: null,
      organization_id: null,
    };
    if (reason) reasons.push(reason);
    else
      sources.push(
        await insertSource(change, { ...row, type: 'order', is_trial: 0, facts: await firstFacts(change, admission) }),
      );
  }
  for (const source of sources)
    await followSource(
      change,
      purchase,
      source,
      member,
      feeds.find(({ plan_id }) => plan_id === source.plan_id),
    );

  if (!member) await askForAccount(change, entitlement, sources);
  // Otherwise a job announces the outcome, so that no step on the way to it is told.
  for (const reviewed of change.isSilent ? members : []) await reviewMember(change, directory, reviewed);
  return reasons;
}
