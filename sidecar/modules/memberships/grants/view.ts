import { z } from 'zod';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import { selectEntitlements } from '../../entitlements/index.ts';
import type { Directory } from '../directory.ts';
import { isoOf, secondOf } from '../instants.ts';
import { plansById } from '../plans/queries.ts';
import { type Grant, type Plan, SOURCE_TYPES } from '../tables.ts';
import { endingOf, leadOf, pausingOf, type Span } from './dates.ts';
import { type Member, presentSpans, readMembers, spansOn } from './member.ts';
import { GRANT_STATUSES, type GrantStatus, grantStatusAt, hasEnded } from './queries.ts';
import { isTrial } from './source.ts';

const sourceView = z.object({
  id: z.number(),
  type: z.enum([...SOURCE_TYPES, 'trial']),
  entitlement: z.string().nullable(),
  status: z.enum(GRANT_STATUSES),
  starts_at: timestamp,
  expires_at: timestamp.nullable(),
});

export const grantView = z.object({
  id: z.number(),
  user_id: z.number(),
  user: z
    .object({ id: z.number(), email: z.string(), display_name: z.string() })
    .nullable()
    .describe('Null once it is deleted'),
  plan_id: z.number(),
  plan: z.object({ id: z.number(), title: z.string(), slug: z.string() }),
  status: z.enum(GRANT_STATUSES),
  reason: z.string().nullable().describe('Why it is paused or has ended'),
  starts_at: timestamp.describe('The first start, from which drip counts'),
  expires_at: timestamp.nullable(),
  access_until: timestamp.nullable().describe('The same with grace, and with the wait for a renewal'),
  trial_ends_at: timestamp.nullable().describe('Null unless it rests on a trial'),
  renews: z.boolean().describe('Whether a subscription will pay for it again'),
  renewal_count: z.number(),
  source_type: sourceView.shape.type.describe('Of the source that lasts longest'),
  source_id: z.number(),
  meta: z.object({
    billing_anchor_day: z.number().nullable(),
    membership_term_ends_at: timestamp.nullable(),
    expired_reason: z.string().nullable(),
  }),
  sources: z.array(sourceView),
  created_at: timestamp,
});
export type GrantView = z.infer<typeof grantView>;

export const paymentCount = (spans: Span[]) => spans.reduce((sum, { source }) => sum + source.facts.payments.length, 0);

export const renews = ({ source: { facts }, endsAs }: Span) =>
  Boolean(
    facts.sale?.renews &&
      !facts.sale.is_stopped &&
      endsAs === 'expired' &&
      facts.term_ends_at > (facts.sale.paid_until ?? 0),
  );

function reasonOf(grant: Grant, status: GrantStatus, spans: Span[]): string | null {
  if (status === 'paused') return grant.pause ? JSON.parse(grant.pause).reason : pausingOf(spans).pausedFor;
  return hasEnded(status) ? endingOf(spans).endsFor : null;
}

function presentSource(
  now: Date,
  { source, expiresAt, openUntil, pausedUntil, endsAs }: Span,
  codes: Map<number | null, string>,
) {
  const starts_at = new Date(source.facts.since);
  const dates = { starts_at, open_until: new Date(openUntil), paused_until: new Date(pausedUntil), ends_as: endsAs };
  return {
    id: source.id,
    type: isTrial(source.facts) ? ('trial' as const) : source.type,
    entitlement: codes.get(source.entitlement_id) ?? null,
    status: grantStatusAt(now, dates),
    starts_at: starts_at.toISOString(),
    expires_at: isoOf(expiresAt),
  };
}

/** In the same few queries for any number. */
export async function presentGrants(context: Context, directory: Directory, grants: Grant[]): Promise<GrantView[]> {
  const { db, now } = context;
  const userIds = [...new Set(grants.map(({ user_id }) => user_id))];
  const members = new Map((await readMembers(context, userIds)).map((member) => [member.userId, member]));
  const accounts = new Map((await directory.findAccounts(db, userIds)).map((account) => [account.id, account]));
  const plans = await plansById(
    db,
    grants.map(({ plan_id }) => plan_id),
  );
  const ids = [...members.values()].flatMap(({ sources }) =>
    sources.flatMap(({ entitlement_id }) => entitlement_id ?? []),
  );
  const entitlements = ids.length > 0 ? await selectEntitlements(db).where('id', 'in', ids).execute() : [];
  const codes = new Map<number | null, string>(entitlements.map(({ id, code }) => [id, code]));

  return grants.map((grant) => {
    const { id, user_id, plan_id } = grant;
    const [account, { title, slug }] = [accounts.get(user_id), plans.get(plan_id) as Plan];
    const member = members.get(user_id) as Member;
    const [spans, status] = [presentSpans(member, plan_id, now), grantStatusAt(now, grant)];
    const [lead, reason] = [leadOf(spans), reasonOf(grant, status, spans)];
    const { duration, term_ends_at } = lead.source.facts;
    return {
      ...{ id, user_id, plan_id, status, reason },
      user: account ? { id: user_id, email: account.email, display_name: account.name } : null,
      plan: { id: plan_id, title, slug },
      starts_at: grant.starts_at.toISOString(),
      expires_at: isoOf(grant.expires_at),
      access_until: isoOf(lead.openUntil),
      trial_ends_at: isoOf(grant.trial_ends_at),
      renews: spans.some((span) => renews(span) && span.openUntil >= secondOf(now)),
      renewal_count: Math.max(0, paymentCount(spans) - 1),
      source_type: presentSource(now, lead, codes).type,
      source_id: lead.source.id,
      meta: {
        billing_anchor_day: duration.type === 'fixed_anchor' ? duration.day : null,
        membership_term_ends_at: isoOf(term_ends_at),
        expired_reason: status === 'expired' ? reason : null,
      },
      sources: spansOn(member, plan_id).map((span) => presentSource(now, span, codes)),
      created_at: grant.created_at.toISOString(),
    };
  });
}

export const presentGrant = async (context: Context, directory: Directory, grant: Grant) =>
  (await presentGrants(context, directory, [grant]))[0] as GrantView;
