import { z } from 'zod';
import { addPeriod } from '../../../../shared/calendar.ts';
import { recordId, text, wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { findEntitlement } from '../../entitlements/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { dateField, FOR_EVER, isoOf, readEnd, secondOf } from '../instants.ts';
import type { Grant } from '../tables.ts';
import { leadOf, type Span } from './dates.ts';
import { type Member, saveSource, settleGrant, spansOn } from './member.ts';
import { moveExpiry } from './move-expiry.ts';
import { type GrantStatus, grantStatusAt } from './queries.ts';
import { revokeSources } from './revoke.ts';
import { isTrial, type Source } from './source.ts';

/** What an admin can do to one grant. The caller holds the member's lock. */
export interface Action<Fields extends z.ZodObject = z.ZodObject> {
  summary: string;
  fields: Fields;
  /** The statuses in which it can be done. */
  from: GrantStatus[];
  run(change: Change, member: Member, grant: Grant, input: z.infer<Fields>): Promise<void>;
}

const action = <Fields extends z.ZodObject>(definition: Action<Fields>): Action => definition;

const reason = text(500).optional().describe('The member is told');

const extension = z.strictObject({
  days: wholeNumber(1, 36_500).optional().describe('Counted from its expiry, or from now if that is past'),
  expires_at: dateField.nullish().describe('Null for never'),
});

function newExpiry(
  now: Date,
  { expiresAt, source }: Span,
  { days, expires_at }: z.infer<typeof extension>,
  timeZone: string,
) {
  if ((days === undefined) === (expires_at === undefined))
    throw invalidField('days', 'is required, or expires_at in its place');
  if (expiresAt >= FOR_EVER) throw new Refusal(409, 'never_expires', 'This grant never expires.');
  const [field, from] = [days ? 'days' : 'expires_at', Math.max(expiresAt, secondOf(now))];
  const counted = days ? addPeriod(new Date(from), { unit: 'day', value: days }, timeZone).getTime() : FOR_EVER;
  const until = Math.min(expires_at ? readEnd(field, expires_at, timeZone) : counted, FOR_EVER);
  if (until <= from) throw invalidField(field, `must be after ${isoOf(from)}`);
  if (until > source.facts.term_ends_at)
    throw invalidField(field, `must not pass the end of the membership term, ${isoOf(source.facts.term_ends_at)}`);
  if (isTrial(source.facts) && until === FOR_EVER) throw invalidField(field, 'must be a date, because this is a trial');
  return until;
}

async function requireExtendableTrial(
  { db }: Change,
  { entitlement_id, organization_id, facts }: Source,
): Promise<void> {
  const entitlement = entitlement_id === null ? undefined : await findEntitlement(db, entitlement_id);
  if (!(await policiesOf(db, entitlement ?? { organization_id })).trial.allow_admin_extension.value)
    throw new Refusal(409, 'trial_not_extendable', 'The policy does not let this trial be extended.');
  if (facts.sale?.renews)
    throw new Refusal(
      409,
      'trial_is_billed',
      `Subscription ${facts.sale.subscription} charges when this trial ends. Move its trial's end, and the grant follows.`,
    );
}

export const ACTIONS = {
  extend: action({
    summary: 'Extend a grant, or its trial',
    fields: extension,
    from: ['scheduled', 'active', 'paused', 'expired'],
    async run(change, member, { plan_id }, input) {
      const unrevoked = spansOn(member, plan_id).filter(({ endsAs }) => endsAs === 'expired');
      if (unrevoked.length === 0)
        throw new Refusal(409, 'grant_revoked', 'This grant is being revoked. Give it again instead.');
      // The extension belongs to that source, so that a refund takes it away too.
      const lead = leadOf(unrevoked);
      if (isTrial(lead.source.facts)) await requireExtendableTrial(change, lead.source);
      moveExpiry(change.now, lead, newExpiry(change.now, lead, input, member.timeZone));
      await saveSource(change, lead.source);
      await settleGrant(change, member, plan_id);
    },
  }),
  pause: action({
    summary: 'Pause a grant. Its time runs on, and so does its billing',
    fields: z.strictObject({ reason }),
    from: ['active', 'paused'],
    async run(change, member, grant, input) {
      grant.pause ??= JSON.stringify({ reason: input.reason || 'admin' });
      await settleGrant(change, member, grant.plan_id);
    },
  }),
  resume: action({
    summary: 'Resume a grant that was paused by hand',
    fields: z.strictObject({}),
    from: ['paused', 'active'],
    async run(change, member, grant) {
      if (!grant.pause && grantStatusAt(change.now, grant) === 'paused')
        throw new Refusal(
          409,
          'not_paused_by_hand',
          'This grant waits for a payment, or its entitlement is suspended. Extend it, or resume that.',
        );
      grant.pause = null;
      await settleGrant(change, member, grant.plan_id);
    },
  }),
  revoke: action({
    summary: 'Revoke a grant, or one of its sources',
    fields: z.strictObject({
      reason,
      source_id: recordId.optional().describe('Default: all of them'),
      grace: z.boolean().default(false).describe('Whether access lasts through the grace days'),
      keep_billing: z
        .boolean()
        .default(false)
        .describe('Otherwise a subscription for nothing else ends with its period'),
    }),
    from: ['scheduled', 'active', 'paused', 'revoked'],
    async run(change, member, grant, input) {
      const { source_id, grace, keep_billing } = input;
      const named = member.sources.filter(({ id, plan_id }) => plan_id === grant.plan_id && id === (source_id ?? id));
      if (named.length === 0) throw invalidField('source_id', 'is not a source of this grant');
      const now = secondOf(change.now);
      const stop = { at: now, reason: input.reason || 'admin', hasGrace: grace };
      // A repeat must not start the grace days again.
      const sources = named.filter(
        ({ facts: { revoked } }) => !revoked || revoked.replaced_by || (revoked.hasGrace && !grace),
      );
      await revokeSources(change, member, sources, stop, { keepsBilling: keep_billing });
    },
  }),
};
export type Verb = keyof typeof ACTIONS;

export async function act(change: Change, member: Member, grant: Grant, verb: Verb, input: Record<string, unknown>) {
  const { from, run } = ACTIONS[verb];
  const status = grantStatusAt(change.now, grant);
  if (!from.includes(status))
    throw new Refusal(409, `grant_${status}`, `Cannot ${verb} grant ${grant.id}, which is ${status}.`);
  await run(change, member, grant, input);
  await change.audit(`grant.${verb}`, `grant:${grant.id}`, input);
}
