import { z } from 'zod';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { type BulkPlan, entitlementIdsOf, type Provisioner, type RoutineRenewal } from '../../entitlements/index.ts';
import type { Directory } from '../directory.ts';
import { goodsOf, selectFeeds } from '../feeds/queries.ts';
import { type Span, spansOf } from '../grants/dates.ts';
import { grantOn, readMembers, spansOn } from '../grants/member.ts';
import { GRANT_STATUSES, grantStatusAt, selectSources } from '../grants/queries.ts';
import { sourceOf } from '../grants/source.ts';
import { isoOf } from '../instants.ts';
import { plansById } from '../plans/queries.ts';
import { followEntitlement } from './follow-entitlement.ts';
import { redate } from './redate.ts';

const heldView = z.object({
  plan_id: z.number(),
  plan_title: z.string(),
  grant_id: z.number().nullable(),
  user_id: z.number().nullable(),
  status: z.enum([...GRANT_STATUSES, 'unclaimed']).describe("The grant's, or unclaimed while the buyer has no account"),
  expires_at: timestamp.nullable().describe('Of the time that this entitlement gives'),
});

async function list(context: Context, entitlementIds: number[]) {
  const { db, now } = context;
  const sources = (await selectSources(db).where('entitlement_id', 'in', entitlementIds).orderBy('id').execute()).map(
    sourceOf,
  );
  if (sources.length === 0) return [];
  const members = await readMembers(context, [...new Set(sources.flatMap(({ user_id }) => user_id ?? []))]);
  const [plans, { timeZone }] = [
    await plansById(
      db,
      sources.map(({ plan_id }) => plan_id),
    ),
    await context.site(),
  ];
  return sources.map((source) => {
    const { id, plan_id, user_id } = source;
    const member = members.find(({ userId }) => userId === user_id);
    const spans = member ? spansOn(member, plan_id) : spansOf([source], timeZone);
    const grant = member && grantOn(member, plan_id);
    const resource: z.infer<typeof heldView> = {
      ...{ plan_id, plan_title: plans.get(plan_id)?.title ?? '', user_id, grant_id: grant?.id ?? null },
      status: grant ? grantStatusAt(now, grant) : 'unclaimed',
      expires_at: isoOf((spans.find((span) => span.source.id === id) as Span).expiresAt),
    };
    return { entitlementId: source.entitlement_id as number, resource };
  });
}

async function planRenewals(change: Change, directory: Directory, renewals: RoutineRenewal[]): Promise<BulkPlan> {
  const { db } = change;
  const sources = await selectSources(db).where('entitlement_id', 'in', entitlementIdsOf(renewals)).execute();
  const held = new Set(sources.map(({ entitlement_id }) => entitlement_id));
  const fed = new Set((await selectFeeds(db).execute()).map(({ product_id }) => product_id));
  const isFed = new Map<string, boolean>();
  return {
    async apply(renewed) {
      for (const { after } of fed.size + held.size > 0 ? renewed : []) {
        const item = `${after.product_id} ${after.variation_id}`;
        if (!isFed.has(item))
          isFed.set(
            item,
            (await goodsOf(db, after, null)).items.some(({ product_id }) => fed.has(product_id)),
          );
        if (held.has(after.id) || isFed.get(item)) await followEntitlement(change, directory, after, 'news');
      }
    },
  };
}

const FAULTS = {
  unclaimed: 'waits for an account that is known to own the address',
  scheduled: 'has not begun',
  paused: 'is paused',
  expired: 'has expired',
  revoked: 'is revoked',
};

/** A grant is a record of drip and of trials, so it is neither removed nor purged. */
export const membershipProvisioner = (directory: Directory): Provisioner => ({
  field: 'memberships',
  view: heldView,
  memberScope: 'orders',
  async provision(change, entitlement) {
    const reasons = await followEntitlement(change, directory, entitlement, 'sale');
    return reasons.length > 0 ? { outcome: 'waiting', reason: reasons.join(' ') } : { outcome: 'not_applicable' };
  },
  async follow(change, entitlement, before) {
    await followEntitlement(
      change,
      directory,
      entitlement,
      entitlement.variation_id === before.variation_id ? 'news' : 'move',
    );
  },
  async followPayments(change, entitlement) {
    await followEntitlement(change, directory, entitlement, 'news');
    return undefined;
  },
  planRenewals: (change, renewals) => planRenewals(change, directory, renewals),
  redate,
  list,
  async explain(context, { id }) {
    const held = (await list(context, [id])).map(({ resource }) => resource);
    return {
      subjects: held.flatMap(({ grant_id }) => (grant_id ? `grant:${grant_id}` : [])),
      faults: held.flatMap(({ status, plan_title }) =>
        status === 'active' ? [] : `Its membership of ${plan_title} ${FAULTS[status]}.`,
      ),
    };
  },
});
