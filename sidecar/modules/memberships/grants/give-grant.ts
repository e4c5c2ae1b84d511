import { z } from 'zod';
import { recordId } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { ensureCustomer, organizationOfBuyer } from '../../customers/index.ts';
import { policiesOf } from '../../policies/index.ts';
import type { Directory } from '../directory.ts';
import { dateField, FOR_EVER, isoOf, readEnd, readStart, secondOf } from '../instants.ts';
import { holdPlan } from '../plans/queries.ts';
import type { Grant, Plan } from '../tables.ts';
import { periodEnd } from './dates.ts';
import { grantOn, insertSource, lockMember, type Member, settleGrant, standingSpans } from './member.ts';
import { blockingPlan, replaceRivals } from './modes.ts';
import type { Facts } from './source.ts';
import { bakeTerms, whyClosed } from './terms.ts';
import { hasUsedTrials, type Taker, trialEnd } from './trials.ts';

export const giftFields = z.strictObject({
  plan_id: recordId,
  starts_at: dateField.optional().describe('Drip counts from it. Default: now'),
  expires_at: dateField.nullish().describe("Null for never. Default: by the plan's duration"),
  trial: z.boolean().optional().describe('Default: if the plan has one, and no expires_at is given'),
  source_type: z.enum(['manual', 'automation']).default('manual'),
});
export type Gift = z.infer<typeof giftFields>;

async function takerOf(change: Change, directory: Directory, user_id: number): Promise<Taker> {
  const [account] = await directory.findAccounts(change.db, [user_id]);
  if (!account) throw invalidField('user_id', 'is not a WordPress user');
  const customer_id = account.email ? await ensureCustomer(change, account) : null;
  return { user_id, customer_id, organization_id: customer_id && (await organizationOfBuyer(change.db, customer_id)) };
}

async function requireAdmissible(change: Change, member: Member, plan: Plan): Promise<void> {
  const cause = standingSpans(member, plan.id, change.now).length === 0 && (await whyClosed(change, plan));
  if (cause) throw new Refusal(409, 'plan_closed', `Plan ${plan.id} ${cause}, and takes no new members.`);
  const higher = await blockingPlan(change, member, plan);
  if (higher)
    throw new Refusal(
      409,
      'downgrade_blocked',
      `The member holds the higher plan ${higher.title}, and only upgrades are allowed.`,
    );
}

/** 0 for a full membership. */
async function trialDaysOf({ db, now }: Change, member: Member, plan: Plan, taker: Taker, gift: Gift): Promise<number> {
  const isMember = standingSpans(member, plan.id, now).some(({ source }) => source.facts.payments.length > 0);
  if (gift.trial && gift.expires_at !== undefined) throw invalidField('expires_at', 'cannot be given with a trial');
  if (gift.trial && isMember) throw new Refusal(409, 'already_member', 'The member holds this plan already.');
  if (!(gift.trial ?? (plan.trial_days > 0 && gift.expires_at === undefined && !isMember))) return 0;

  const { enabled, duration_days, max_per_organization } = (
    await policiesOf(db, { organization_id: taker.organization_id })
  ).trial;
  const advice = 'Send "trial": false to give the full membership.';
  if (!enabled.value) throw new Refusal(409, 'trial_not_offered', `The trial policy offers no trials. ${advice}`);
  if (await hasUsedTrials(db, plan.id, taker, max_per_organization.value))
    throw new Refusal(
      409,
      'trial_used',
      `This member has had as many trials of the plan as the policy allows. ${advice}`,
    );
  return plan.trial_days || duration_days.value;
}

function startOf({ now }: Change, member: Member, { starts_at, plan_id }: Gift): number {
  const since = starts_at ? readStart('starts_at', starts_at, member.timeZone) : secondOf(now);
  const known = grantOn(member, plan_id);
  if (known && since > now.getTime() && known.starts_at <= now)
    throw invalidField('starts_at', 'can be in the future only for somebody who has never held the plan');
  return since;
}

function factsOf(change: Change, member: Member, plan: Plan, gift: Gift, trialDays: number): Facts {
  const [{ timeZone }, now, since] = [member, secondOf(change.now), startOf(change, member, gift)];
  const standing = standingSpans(member, plan.id, change.now);
  const terms = bakeTerms(plan, {}, { since, timeZone, standing });
  if (trialDays > 0) return { ...terms, payments: [], trial_ends_at: trialEnd(since, trialDays, timeZone) };

  // Given again, dues count as paid for one more month.
  const paid = terms.duration.type === 'fixed_anchor' ? standing.filter(({ endsAs }) => endsAs === 'expired') : [];
  const from = Math.max(since, ...paid.map(({ expiresAt }) => (expiresAt < FOR_EVER ? expiresAt : since)));
  const chosen = gift.expires_at ? readEnd('expires_at', gift.expires_at, timeZone) : FOR_EVER;
  const until = gift.expires_at === undefined ? periodEnd(terms.duration, from, timeZone) : chosen;
  if (gift.expires_at && until < Math.max(now, since))
    throw invalidField('expires_at', 'must be in the future, and after starts_at');
  return { ...terms, payments: [now], given: { at: now, until } };
}

/** Giving a plan again keeps the later expiry, and undoes a pause or an earlier revocation. */
export async function giveGrant(
  change: Change,
  directory: Directory,
  userId: number,
  gift: Gift,
): Promise<[Member, Grant]> {
  const plan = await holdPlan(change.db, gift.plan_id);
  if (!plan) throw invalidField('plan_id', 'is not a known plan');
  const taker = await takerOf(change, directory, userId);
  const member = await lockMember(change, userId);
  await requireAdmissible(change, member, plan);
  const trialDays = await trialDaysOf(change, member, plan, taker, gift);
  const facts = factsOf(change, member, plan, gift, trialDays);

  const { source_type: type } = gift;
  const source = await insertSource(change, {
    ...taker,
    plan_id: plan.id,
    type,
    entitlement_id: null,
    is_trial: Number(trialDays > 0),
    facts,
  });
  member.sources.push(source);
  Object.assign(grantOn(member, plan.id) ?? {}, { pause: null });
  const grant = await settleGrant(change, member, plan.id);
  await replaceRivals(change, member, source);
  await change.audit('grant.given', `grant:${grant.id}`, { source: source.id, expires_at: isoOf(grant.expires_at) });
  return [member, grant];
}
