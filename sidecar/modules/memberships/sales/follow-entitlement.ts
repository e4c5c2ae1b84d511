import type { Change } from '../../../platform/context.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import type { Directory } from '../directory.ts';
import { feedsFor, goodsOf, selectFeeds } from '../feeds/queries.ts';
import { insertSource, lockMembers, type Member, settleGrant } from '../grants/member.ts';
import { selectSources } from '../grants/queries.ts';
import { type Source, sourceOf } from '../grants/source.ts';
import { secondOf } from '../instants.ts';
import { reviewMember } from '../review/review-member.ts';
import { askForAccount, buyerOf } from './accounts.ts';
import { followSource } from './follow-source.ts';
import { admitSources, inheritSources, type Occasion } from './new-sources.ts';
import { readPurchase } from './purchase.ts';

/** The old holder keeps a record of it, which has ended. */
async function leave(change: Change, member: Member, source: Source): Promise<void> {
  const { id: _id, facts, ...row } = source;
  const revoked = facts.revoked ?? { at: secondOf(change.now), reason: 'transferred' };
  const past = await insertSource(change, { ...row, entitlement_id: null, facts: { ...facts, revoked } });
  member.sources = [...member.sources.filter((other) => other !== source), past];
  await settleGrant(change, member, source.plan_id);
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
  const { db } = change;
  const known = (await selectSources(db).where('entitlement_id', '=', entitlement.id).orderBy('id').execute()).map(
    sourceOf,
  );
  const inherits = known.length === 0 && occasion === 'sale' && entitlement.heir_of !== null;
  if (known.length === 0 && !inherits && !(await mayHoldPlans(change, entitlement))) return [];
  const purchase = await readPurchase(db, entitlement);
  const feeds = await feedsFor(db, purchase.goods);
  if (inherits) known.push(...(await inheritSources(change, purchase)));
  if (known.length === 0 && feeds.length === 0) return [];

  const buyer = await buyerOf(change, directory, purchase, known[0]);
  const members = await lockMembers(
    change,
    [...new Set([buyer.userId, known[0]?.user_id])].flatMap((id) => id ?? []),
  );
  const member = members.find(({ userId }) => userId === buyer.userId);
  // As they are now that their member is locked.
  const held = known.map(
    (source) => members.flatMap((one) => one.sources).find(({ id }) => id === source.id) ?? source,
  );
  for (const former of members.filter((one) => one !== member))
    for (const source of held) await leave(change, former, source);

  const unserved = feeds.filter(({ plan_id }) => !held.some((source) => source.plan_id === plan_id));
  const admitted = await admitSources(change, purchase, unserved, member, occasion);
  const sources = [...held, ...admitted.sources];
  for (const source of sources) await followSource(change, { purchase, feeds, buyer, member }, source);

  if (!member) await askForAccount(change, entitlement.code, sources);
  // Otherwise a job announces the outcome, so that no step on the way to it is told.
  for (const reviewed of change.isSilent ? members : []) await reviewMember(change, directory, reviewed);
  return admitted.reasons;
}
