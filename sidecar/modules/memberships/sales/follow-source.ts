import type { Change } from '../../../platform/context.ts';
import { overridesOf } from '../feeds/options.ts';
import { isAmong } from '../feeds/queries.ts';
import { grantOn, type Member, saveSource, settleGrant } from '../grants/member.ts';
import { replaceRivals, restoreReplaced } from '../grants/modes.ts';
import { stopCharging } from '../grants/revoke.ts';
import type { Sale, Source } from '../grants/source.ts';
import { durationOf } from '../grants/terms.ts';
import { secondOf } from '../instants.ts';
import { requirePlan } from '../plans/queries.ts';
import type { Feed } from '../tables.ts';
import { type Buyer, DELETED } from './accounts.ts';
import { saleTermsOf, whyNoTrial } from './admit.ts';
import { followFacts, turnsOutTrial } from './follow-facts.ts';
import { TERM_SLACK_MS } from './paid-time.ts';
import type { Purchase } from './purchase.ts';

const TAKEN_BACK = ['refund', 'dispute_lost', 'order_cancelled', 'line_removed'];

export interface Following {
  purchase: Purchase;
  feeds: Feed[];
  buyer: Buyer;
  member: Member | undefined;
}

/** Only a change of what was bought is held against the feeds, so editing a feed or a bundle takes nothing away. */
async function followGoods(
  { db, now }: Change,
  { purchase, feeds }: Following,
  { plan_id, facts }: Source,
): Promise<void> {
  const { entitlement, goods, later } = purchase;
  const [sale, feed] = [facts.sale as Sale, feeds.find((one) => one.plan_id === plan_id)];
  const [before, key] = [sale.goods, `${entitlement.variation_id} ${goods.price}`];
  sale.goods = key;
  if (before === undefined || before === key) return;
  sale.is_dropped = !feed && !isAmong(sale.item, goods);
  if (!feed || JSON.stringify(saleTermsOf(feed).item) === JSON.stringify(sale.item)) return;

  // Another feed of the same plan takes over, as from the monthly variation to the yearly. The term stays.
  const [plan, { duration, graceDays }, last] = [await requirePlan(db, plan_id), overridesOf(feed), later.at(-1)];
  const changedAt = last?.variationId === entitlement.variation_id ? last.paidAt : now;
  Object.assign(sale, saleTermsOf(feed), {
    earlier: [...(sale.earlier ?? []), { before: secondOf(changedAt), duration: facts.duration }],
  });
  facts.grace_days = graceDays ?? plan.grace_period_days;
  if (plan.duration_type === 'subscription_mirror') facts.duration = durationOf(plan, duration);
}

/** Brings one source, and its grant, in line with the purchase. */
export async function followSource(change: Change, following: Following, source: Source): Promise<void> {
  const { purchase, buyer, member } = following;
  const [before, sale] = [JSON.stringify(source), source.facts.sale as Sale];
  const [isNewToMember, user_id] = [member && !member.sources.includes(source), member?.userId ?? null];
  await followGoods(change, following, source);
  if (turnsOutTrial(purchase, source.facts))
    sale.is_trial_refused = Boolean(await whyNoTrial(change, purchase, source.plan_id, member));
  if (source.facts.revoked?.reason === DELETED && (isNewToMember || source.customer_id !== buyer.customerId))
    source.facts.revoked = undefined;
  sale.is_free_to_guest = buyer.isGuest && [purchase.first, ...purchase.later].every((payment) => payment?.paid === 0n);

  const facts = followFacts(purchase, source.facts, change.now, (await change.site()).timeZone);
  const { subscription, paid_until = 0, cancelled } = facts.sale as Sale;
  Object.assign(source, {
    ...{ facts, user_id, customer_id: buyer.customerId, organization_id: purchase.entitlement.organization_id },
    is_trial: Number(facts.trial_ends_at !== undefined && !sale.is_trial_refused),
    type: subscription ? 'subscription' : 'order',
  });
  if (!cancelled && paid_until + TERM_SLACK_MS >= facts.term_ends_at)
    await stopCharging(change, source, 'Its membership term is paid to its end.');
  if (JSON.stringify(source) === before) return;
  await saveSource(change, source);
  if (!member) return;

  if (isNewToMember) {
    member.sources.push(source);
    Object.assign(grantOn(member, source.plan_id) ?? {}, { pause: null });
  }
  await settleGrant(change, member, source.plan_id);
  await replaceRivals(change, member, source);
  if (TAKEN_BACK.includes(cancelled?.reason ?? '')) await restoreReplaced(change, member, source);
}
