import type { Change } from '../../../platform/context.ts';
import { ensureCustomer } from '../../customers/index.ts';
import type { Directory } from '../directory.ts';
import { type Holdings, holdingsOf } from '../drip/holdings.ts';
import { eventOf } from '../events.ts';
import { type Member, presentSpans, setReviewTime, settleGrant } from '../grants/member.ts';
import { replaceRivals } from '../grants/modes.ts';
import { grantStatusAt } from '../grants/queries.ts';
import { presentGrant } from '../grants/view.ts';
import { FOR_EVER, SECOND_MS, secondOf } from '../instants.ts';
import { readSettings, type Settings } from '../settings.ts';
import type { Grant } from '../tables.ts';
import { changesOf, stateOf } from './changes.ts';
import { noticesOf } from './notices.ts';
import type { News, Told } from './told.ts';
import { newsOfUnlocks, unlockTimesOf } from './unlocks.ts';

interface Review {
  change: Change;
  directory: Directory;
  member: Member;
  settings: Settings;
  holdings: Holdings;
  announced: Set<string>;
}

async function announce({ change, directory }: Review, grant: Grant, news: News[]): Promise<void> {
  if (news.length === 0 || change.isSilent) return;
  const view = await presentGrant(change, directory, grant);
  // Notices and opt-outs are kept by customer.
  if (view.user?.email) await ensureCustomer(change, { email: view.user.email });
  for (const [name, details] of news) {
    await change.audit(eventOf(name), `grant:${grant.id}`, { status: view.status, reason: view.reason });
    await change.publish(eventOf(name), { ...details, grant: view });
  }
}

/** Gives the times at which there may be more to say. */
async function reviewGrant(review: Review, grant: Grant): Promise<number[]> {
  const { change, directory, member, settings, holdings } = review;
  const [now, before]: [number, Told] = [secondOf(change.now), JSON.parse(grant.told)];
  const spans = presentSpans(member, grant.plan_id, change.now);
  const state = stateOf(grantStatusAt(change.now, grant), spans);
  const news = changesOf(before, state, spans);
  const told: Told = { ...before, ...state, until: now };
  const times = [
    grant.starts_at.getTime(),
    ...[grant.open_until, grant.paused_until].map((last) => last.getTime() + SECOND_MS),
  ];

  if (state.status === 'active') {
    // What came while it was not active is not told afterwards.
    const running = before.status === 'active' ? before : { ...before, until: now };
    for (const { at, news: notice, told: given } of noticesOf(change.now, grant, spans, running, settings)) {
      times.push(at);
      if (at > now) continue;
      news.push(notice);
      Object.assign(told, given);
    }
    const unlocks = await unlockTimesOf(change, holdings, grant);
    times.push(...unlocks);
    if (unlocks.some((at) => at <= now && at > (running.until ?? now))) {
      const { news: opened, milestone } = await newsOfUnlocks(change, directory, grant, running, review);
      news.push(...opened);
      told.milestone = milestone;
    }
  }
  await announce(review, grant, news);
  grant.told = JSON.stringify(told);
  await change.db.updateTable('gh_grants').set({ told: grant.told }).where('id', '=', grant.id).execute();
  return times.filter((at) => at > now && at < FOR_EVER);
}

/** Announces what has become of the member's grants. Access does not wait for it. The caller holds the member's lock. */
export async function reviewMember(change: Change, directory: Directory, member: Member): Promise<void> {
  // A gift that was made ahead of its start counts, and replaces others, only from then.
  for (const source of member.sources.filter(({ facts }) => !facts.has_replaced && !facts.sale)) {
    if (source.facts.since > source.created_at.getTime()) await settleGrant(change, member, source.plan_id);
    await replaceRivals(change, member, source);
  }
  const [settings, holdings] = [await readSettings(change.db), await holdingsOf(change, member.grants)];
  const review = { change, directory, member, settings, holdings, announced: new Set<string>() };
  const starts = member.sources.map(({ facts }) => facts.since).filter((since) => since > change.now.getTime());
  let next = Math.min(FOR_EVER, ...starts);
  for (const grant of member.grants) next = (await reviewGrant(review, grant)).reduce((a, b) => Math.min(a, b), next);
  await setReviewTime(change, [member.userId], next < FOR_EVER ? new Date(next) : null);
}
