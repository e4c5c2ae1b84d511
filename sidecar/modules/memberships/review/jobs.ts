import { z } from 'zod';
import { daysAfter } from '../../../../shared/calendar.ts';
import type { Change, Context } from '../../../platform/context.ts';
import type { Feature } from '../../../platform/feature.ts';
import { hasDueItems } from '../../../platform/work/queue.ts';
import type { Directory } from '../directory.ts';
import { lockMembers, setReviewTime } from '../grants/member.ts';
import { NOTICE_DAYS_CHANGED } from '../settings.ts';
import { reviewMember } from './review-member.ts';

const REVIEW = 'membership.review';
const MARK = 'membership.mark_for_review';
const [SWEEP_BATCH, REVIEW_BATCH, MARK_BATCH] = [200, 20, 2000];

const users = z.object({ user_ids: z.array(z.number()) });

async function scheduleInBatches(change: Change, kind: string, userIds: number[], size: number): Promise<void> {
  for (let start = 0; start < userIds.length; start += size)
    await change.schedule(kind, { user_ids: userIds.slice(start, start + size) });
}

/** For any number of members, and without waiting for their locks. */
export const scheduleReviews = (change: Change, userIds: number[]) =>
  scheduleInBatches(change, MARK, userIds, MARK_BATCH);

const selectHolders = ({ db }: Context) => db.selectFrom('gh_grant_holders').select('user_id');

const dueForReview = (context: Context) =>
  selectHolders(context).where('review_at', '<=', context.now).orderBy('review_at');

export const reviewFeature = (directory: Directory): Feature => ({
  sweeps: {
    members: {
      // A backlog goes through the job queue one batch at a time, so that other jobs get their turn.
      isDue: async (context) =>
        (await dueForReview(context).limit(1).executeTakeFirst()) !== undefined &&
        !(await hasDueItems(context, 'jobs', [REVIEW])),
      async run(change) {
        const due = await dueForReview(change).limit(SWEEP_BATCH).forUpdate().skipLocked().execute();
        const userIds = due.map(({ user_id }) => user_id);
        if (userIds.length === 0) return false;
        // They come up again should the job fail.
        await setReviewTime(change, userIds, daysAfter(change.now, 1));
        await scheduleInBatches(change, REVIEW, userIds, REVIEW_BATCH);
        return true;
      },
    },
  },
  jobs: {
    [REVIEW]: (change, payload) =>
      change.inBulk(async (bulk) => {
        for (const member of await lockMembers(bulk, users.parse(payload).user_ids))
          await reviewMember(bulk, directory, member);
      }),
    [MARK]: (change, payload) => setReviewTime(change, users.parse(payload).user_ids, change.now),
    async [NOTICE_DAYS_CHANGED](change) {
      const waiting = await selectHolders(change).where('review_at', 'is not', null).execute();
      await scheduleReviews(
        change,
        waiting.map(({ user_id }) => user_id),
      );
    },
  },
});
