import { sql } from 'kysely';
import { z } from 'zod';
import { daysAfter } from '../../../shared/calendar.ts';
import type { Change, Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Feature } from '../../platform/feature.ts';
import { hasDueItems } from '../../platform/work/queue.ts';
import { isUnder, POLICIES_SAVED, policyResolver, targetBatch } from '../policies/index.ts';
import { PROVISION_AGAIN } from './amend-entitlement.ts';
import { graceOverride, milestonesOf } from './milestones.ts';
import { passMilestones } from './pass-milestones.ts';
import { provisionEntitlement } from './provision-entitlement.ts';
import type { Provisioner } from './provisioner.ts';
import { lockEntitlement, selectEntitlements } from './queries.ts';
import { suspensionsOf } from './suspensions.ts';

const REVIEW = 'entitlement.review';
const [SWEEP_BATCH, MARK_BATCH] = [200, 5000];

const named = z.object({ id: z.number() });

const dueForReview = ({ db, now }: Context) =>
  selectEntitlements(db).where('review_at', '<=', now).orderBy('review_at');

async function setReviewTimes(db: Db, times: Map<number, Date | null>): Promise<void> {
  const cases = [...times].map(([id, at]) => sql`when ${id} then ${at}`);
  const review_at = sql<Date>`case id ${sql.join(cases, sql` `)} end`;
  await db
    .updateTable('gh_entitlements')
    .set({ review_at })
    .where('id', 'in', [...times.keys()])
    .execute();
}

/** Most entitlements only get their next date. One with something to do gets a job, and comes up again should it fail. */
async function sweep(change: Change): Promise<boolean> {
  const { db, now } = change;
  const batch = await dueForReview(change).limit(SWEEP_BATCH).forUpdate().skipLocked().execute();
  if (batch.length === 0) return false;
  const resolve = await policyResolver(db, batch);
  const suspensions = await suspensionsOf(
    db,
    batch.flatMap(({ id, suspended_at }) => (suspended_at ? id : [])),
  );

  const times = new Map<number, Date | null>();
  for (const entitlement of batch) {
    const { id, grace_days } = entitlement;
    const policies = resolve(entitlement);
    const [next] = milestonesOf(
      entitlement,
      suspensions.filter((row) => row.entitlement_id === id),
      policies,
    );
    const hasWork = (next !== undefined && next.at <= now) || graceOverride(policies) !== grace_days;
    if (hasWork) await change.schedule(REVIEW, { id });
    times.set(id, hasWork ? daysAfter(now, 1) : (next?.at ?? null));
  }
  await setReviewTimes(db, times);
  return true;
}

async function markForReview(change: Change, { after, ...target }: z.infer<typeof targetBatch>): Promise<void> {
  const { db, now } = change;
  const rows = await db
    .selectFrom('gh_entitlements')
    .select('id')
    .where(isUnder(target))
    .where('review_at', 'is not', null)
    .where('id', '>', after)
    .orderBy('id')
    .limit(MARK_BATCH)
    .execute();
  const ids = rows.map(({ id }) => id);
  if (ids.length > 0) await db.updateTable('gh_entitlements').set({ review_at: now }).where('id', 'in', ids).execute();
  if (ids.length === MARK_BATCH) await change.schedule(POLICIES_SAVED, { ...target, after: ids.at(-1) });
}

export const reviewFeature = (provisioners: Provisioner[]): Feature => ({
  sweeps: {
    entitlements: {
      // A backlog goes through the job queue one batch at a time, so that other jobs get their turn.
      isDue: async (context) =>
        (await dueForReview(context).limit(1).executeTakeFirst()) !== undefined &&
        !(await hasDueItems(context, 'jobs', [REVIEW])),
      run: sweep,
    },
  },
  jobs: {
    [POLICIES_SAVED]: (change, payload) => markForReview(change, targetBatch.parse(payload)),
    async [REVIEW](change, payload) {
      const { id } = named.parse(payload);
      const { nextAt } = await passMilestones(change, provisioners, await lockEntitlement(change.db, id));
      await setReviewTimes(change.db, new Map([[id, nextAt]]));
    },
    async [PROVISION_AGAIN](change, payload) {
      await provisionEntitlement(change, provisioners, await lockEntitlement(change.db, named.parse(payload).id));
    },
  },
});
