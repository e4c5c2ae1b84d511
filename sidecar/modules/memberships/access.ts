import type { ExpressionBuilder } from 'kysely';
import { z } from 'zod';
import { dataOf, timestamp, wholeNumber } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import type { Db, Tables } from '../../platform/database/tables.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import type { Directory } from './directory.ts';
import { holdingsOfUser, unlockTimes } from './drip/holdings.ts';
import { isoOf, NEVER, secondOf } from './instants.ts';
import { selectRules } from './plans/queries.ts';
import { checkResource, keyOf, type Resource, resourceColumns, resourceFields } from './resource.ts';
import { readSettings } from './settings.ts';
import type { Rule } from './tables.ts';

// The plugin decides the same from the same tables, and a property test holds the two together.

const REASONS = [
  'not_protected',
  'admin_bypass',
  'plan_grant',
  'drip_locked',
  'membership_paused',
  'no_grant',
] as const;

const verdictView = z.object({
  allowed: z.boolean(),
  reason: z.enum(REASONS),
  drip_locked: z.boolean(),
  drip_available_at: timestamp.nullable().describe('When drip opens it'),
  grant_id: z.number().nullable(),
  trial_active: z.boolean(),
  plan_ids: z.array(z.number()).describe('The plans whose own rules cover it'),
});
type Verdict = z.infer<typeof verdictView>;

/** The rules that can open it, or nothing when it is open to all. */
async function rulesCovering(db: Db, directory: Directory, resource: Resource): Promise<Rule[] | undefined> {
  const { own, terms } = await directory.keysOf(db, resource);
  const named = (eb: ExpressionBuilder<Tables, 'gh_plan_rules' | 'gh_protections'>) =>
    eb.or([...own, ...terms].map((key) => eb.and(resourceColumns(key))));
  const rules = await selectRules(db).where(named).execute();
  const protections = await db.selectFrom('gh_protections').selectAll().where(named).execute();
  const [ruled, locks] = [new Set(rules.map(keyOf)), new Map(protections.map((row) => [keyOf(row), row.locks_posts]))];
  const isProtected =
    own.map(keyOf).some((key) => ruled.has(key) || locks.has(key)) ||
    terms.map(keyOf).some((key) => locks.get(key) ?? ruled.has(key));
  return isProtected ? rules : undefined;
}

export async function judgeAccess(
  context: Context,
  directory: Directory,
  userId: number,
  resource: Resource,
): Promise<Verdict> {
  const { db, now } = context;
  const rules = await rulesCovering(db, directory, resource);
  const plan_ids = [...new Set(rules?.map(({ plan_id }) => plan_id))].sort((a, b) => a - b);
  const denied = {
    allowed: false,
    drip_locked: false,
    drip_available_at: null,
    grant_id: null,
    trial_active: false,
    plan_ids,
  };
  if (!rules) return { ...denied, allowed: true, reason: 'not_protected' };
  if ((await readSettings(db)).admin_bypass && (await directory.isAdministrator(db, userId)))
    return { ...denied, allowed: true, reason: 'admin_bypass' };

  const holdings = await holdingsOfUser(context, userId);
  const unlockOf = unlockTimes(holdings, (await context.site()).timeZone);
  const ways = rules.flatMap(
    (rule) => holdings.get(rule.plan_id)?.active.map((grant) => ({ grant, at: unlockOf(rule) ?? NEVER })) ?? [],
  );
  const second = secondOf(now);
  // Of those that are open, a paid one is named before a trial.
  const [best] = ways.sort(
    (a, b) =>
      Math.max(a.at, second) - Math.max(b.at, second) || Number(a.grant.trial_ends_at) - Number(b.grant.trial_ends_at),
  );
  if (!best)
    return { ...denied, reason: plan_ids.some((id) => holdings.get(id)?.isPaused) ? 'membership_paused' : 'no_grant' };
  const through = { ...denied, grant_id: best.grant.id, trial_active: best.grant.trial_ends_at !== null };
  return best.at <= second
    ? { ...through, allowed: true, reason: 'plan_grant' }
    : { ...through, reason: 'drip_locked', drip_locked: true, drip_available_at: isoOf(best.at) };
}

export const accessRoute = (directory: Directory): Route =>
  readRoute({
    path: '/v1/access',
    summary: 'Say whether a user may open a resource, and why',
    access: 'memberships:read',
    query: z
      .strictObject({ user_id: wholeNumber(0).default(0).describe('0 for a guest'), ...resourceFields })
      .check(checkResource),
    response: dataOf(verdictView),
    handle: async (context, { query }) => ({ data: await judgeAccess(context, directory, query.user_id, query) }),
  });
