import { sql } from 'kysely';
import { daysAfter } from '../../../shared/calendar.ts';
import type { Context } from '../context.ts';
import type { Sweep } from './handlers.ts';

const KEPT_DAYS = 30;
const BATCH = 1000;

const outdated = ({ db, now }: Context) =>
  db.selectFrom('gh_outbox').select('id').where(sql.ref<Date>('erasable_since'), '<', daysAfter(now, -KEPT_DAYS));

/** Delivered events copy data that a purge erases. Their rows stay, since they are what drops a repeat. */
export const payloadSweep: Sweep = {
  isDue: async (context) => (await outdated(context).limit(1).executeTakeFirst()) !== undefined,
  async run(change) {
    const ids = (await outdated(change).limit(BATCH).forUpdate().skipLocked().execute()).map(({ id }) => id);
    if (ids.length > 0)
      await change.db.updateTable('gh_outbox').set({ payload: '{}' }).where('id', 'in', ids).execute();
    return ids.length > 0;
  },
};
