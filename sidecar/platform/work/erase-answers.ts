import { daysAfter } from '../../../shared/calendar.ts';
import type { Change, Context } from '../context.ts';
import { keyOf } from '../http/idempotency.ts';
import type { Route, RouteInput } from '../http/route.ts';
import type { Sweep } from './handlers.ts';

declare module '../database/tables.ts' {
  interface Tables {
    /** The idempotency keys whose answers are yet to be erased. */
    gh_erasable_answers: { key_hash: string; created_at: Date };
  }
}

const KEPT_DAYS = 30;
const BATCH = 1000;

/** Has the route's stored answers erased in time, unless it moves money: those are fiscal records. */
export function withErasableAnswers(route: Route): Route {
  if (route.kind !== 'write' || route.needsKey) return route;
  return {
    ...route,
    async handle(change: Change, input: RouteInput) {
      const answer = await route.handle(change, input);
      const key_hash = keyOf(route, input, undefined)?.key_hash;
      if (key_hash)
        await change.db.insertInto('gh_erasable_answers').values({ key_hash, created_at: change.now }).execute();
      return answer;
    },
  };
}

const outdated = ({ db, now }: Context) =>
  db.selectFrom('gh_erasable_answers').select('key_hash').where('created_at', '<', daysAfter(now, -KEPT_DAYS));

/** Answers copy data that a purge erases. The keys stay, since they are what stops a repeat. */
export const answerSweep: Sweep = {
  isDue: async (context) => (await outdated(context).limit(1).executeTakeFirst()) !== undefined,
  async run(change) {
    const { db } = change;
    const hashes = (await outdated(change).limit(BATCH).forUpdate().skipLocked().execute()).map((row) => row.key_hash);
    if (hashes.length === 0) return false;
    await db.updateTable('gh_idempotency_keys').set({ response: null }).where('key_hash', 'in', hashes).execute();
    await db.deleteFrom('gh_erasable_answers').where('key_hash', 'in', hashes).execute();
    return true;
  },
};
