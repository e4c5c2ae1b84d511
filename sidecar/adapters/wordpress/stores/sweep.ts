import { z } from 'zod';
import type { Change, Context } from '../../../platform/context.ts';
import { sha256 } from '../../../platform/crypto.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { Feature } from '../../../platform/feature.ts';
import { readSetting, writeSetting } from '../../../platform/settings.ts';
import type { Inbox } from '../../../platform/work/inbox.ts';
import { enqueue, QUEUES } from '../../../platform/work/queue.ts';
import type { CallPlugin } from '../plugin-client.ts';
import { FIRST_START_SETTING, SWEEP_DUE_SETTING } from '../tables.ts';
import { fetchReports, inRequests, kindOf, reportRequest } from './fetch-reports.ts';
import { findMissed } from './find-missed.ts';
import { type Store, storeTime } from './store.ts';

const SEARCH_JOB = 'stores.search';
const FETCH = 'store_reports';

const INTERVAL_MS = 10 * 60_000;

/** For a record that is saved some time after it is dated, and a web server whose clock is behind. */
const OVERLAP_MS = 15 * 60_000;

const searchJob = z.object({
  store: z.string(),
  type: z.enum(['product', 'order', 'subscription']),
  since: z.coerce.date().optional(),
  after_id: z.number().default(0),
});

async function readInstant({ db }: Context, name: string): Promise<Date | undefined> {
  const value = await readSetting(db, name);
  return value ? new Date(value) : undefined;
}

const isDue = async (context: Context) =>
  ((await readInstant(context, SWEEP_DUE_SETTING)) ?? context.now) <= context.now;

/** The first search takes in all products, and of the rest only what has changed since Gatehouse was first started. */
async function startSearches(change: Change, { name, types }: Store): Promise<void> {
  const setting = `swept_${name}_until`;
  const sweptUntil = await readInstant(change, setting);
  for (const type of types) {
    const since = sweptUntil ?? (type === 'product' ? undefined : await readInstant(change, FIRST_START_SETTING));
    await change.schedule(SEARCH_JOB, { store: name, type, since: since && new Date(since.getTime() - OVERLAP_MS) });
  }
  await writeSetting(change.db, setting, (await storeTime(change.db)).toISOString());
}

/** The plugin may be off for longer than the outbox keeps trying, and no later search goes back that far. */
async function askAgain({ db, now }: Change): Promise<void> {
  await db
    .updateTable(QUEUES.outbox.table)
    .set({ state: 'pending', attempts: 0, due_at: now })
    .where('state', '=', 'parked')
    .where('kind', '=', FETCH)
    .where('attempts', '>=', QUEUES.outbox.maxAttempts)
    .execute();
}

async function sweep(change: Change, stores: Store[]): Promise<boolean> {
  const { db, now } = change;
  const turn = db.selectFrom('gh_settings').select('name').where('name', '=', SWEEP_DUE_SETTING);
  if (!(await turn.forUpdate().skipLocked().executeTakeFirst()) || !(await isDue(change))) return false;
  await writeSetting(db, SWEEP_DUE_SETTING, new Date(now.getTime() + INTERVAL_MS).toISOString());
  await askAgain(change);
  for (const store of stores) {
    if (await store.isInstalled(db)) await startSearches(change, store);
  }
  return true;
}

async function search(change: Change, stores: Store[], job: z.infer<typeof searchJob>): Promise<void> {
  const { type, since, after_id } = job;
  const store = stores.find(({ name }) => name === job.store);
  if (!store) return;
  const paid = { from: await readInstant(change, FIRST_START_SETTING) };
  const { missed, next } = await findMissed(change.db, { store, type, modifiedSince: since, paid }, after_id);
  for (const records of inRequests(missed)) {
    const payload = JSON.stringify({ data: { store: store.name, type, ids: records.map(({ id }) => id) } });
    // Queued for this subscriber alone: it is no event that others should hear of.
    await enqueue(change, 'outbox', { kind: FETCH, dedupeKey: sha256(payload + JSON.stringify(records)), payload });
  }
  if (next !== undefined) await change.schedule(SEARCH_JOB, { ...job, after_id: next });
}

interface Dependencies {
  stores: Store[];
  callPlugin: CallPlugin;
  inbox: Inbox;
}

/** Finds what the stores never delivered in their own tables, and has the plugin report it. */
export const storeSweepFeature = ({ stores, callPlugin, inbox }: Dependencies): Feature => ({
  sweeps: { stores: { isDue, run: (change) => sweep(change, stores) } },
  jobs: { [SEARCH_JOB]: (change, payload) => search(change, stores, searchJob.parse(payload)) },
  outbox: {
    [FETCH]: {
      events: [],
      async deliver({ data }, context) {
        const request = reportRequest.parse(data);
        const reports = await fetchReports(context, callPlugin, request);
        for (const { payload } of reports) {
          if (payload) await inbox.receive(kindOf(request), JSON.stringify(payload));
        }
        const failed = reports.find(({ error }) => error !== undefined);
        if (failed)
          throw new Refusal(422, 'unreadable', `WordPress cannot read ${request.type} ${failed.id}: ${failed.error}`);
      },
    },
  },
});
