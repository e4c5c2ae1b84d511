import { setTimeout as sleep } from 'node:timers/promises';
import { type DataAccess, silently } from '../../../platform/context.ts';
import { isDatabaseOutage } from '../../../platform/database/connect.ts';
import { SetupError, safeMessage } from '../../../platform/errors.ts';
import type { Handlers } from '../../../platform/work/handlers.ts';
import type { Runner } from '../../../platform/work/runner.ts';
import type { CallPlugin } from '../plugin-client.ts';
import { fetchReports, inRequests, kindOf } from './fetch-reports.ts';
import { findMissed, type Search } from './find-missed.ts';
import { type Store, storeTime } from './store.ts';

export interface BackfillTotals {
  store: string;
  type: string;
  lookedAt: number;
  recorded: number;
  failed: number;
}

export interface Backfill {
  data: DataAccess;
  runner: Runner;
  handlers: Handlers;
  callPlugin: CallPlugin;
  stores: Store[];
  isDryRun: boolean;
  /** Orders that were paid before this are left out. */
  since: Date | undefined;
  progress(soFar: BackfillTotals): void;
  problem(place: string, message: string): void;
}

class DryRun extends Error {}

/** Gives the reason when it fails. A dry run does all the same work, and rolls it back. */
async function apply({ data, handlers, isDryRun }: Backfill, kind: string, payload: unknown) {
  try {
    await data.change('backfill', async (change) => {
      await handlers.inbox[kind]?.(silently(change), payload);
      if (isDryRun) throw new DryRun();
    });
    return undefined;
  } catch (error) {
    if (isDatabaseOutage(error)) throw error;
    return error instanceof DryRun ? undefined : safeMessage(error);
  }
}

async function recordAll(backfill: Backfill, totals: BackfillTotals, ids: number[]): Promise<void> {
  const { store, type } = totals;
  const reports = await fetchReports(backfill.data.read(), backfill.callPlugin, { store, type, ids }).catch((error) => {
    throw new SetupError(`The plugin did not answer: ${safeMessage(error)}. Run it again to go on from here.`);
  });
  for (const { id, payload, error } of reports) {
    const failure = payload ? await apply(backfill, kindOf(totals), payload) : error;
    if (failure !== undefined) backfill.problem(`${store} ${type} ${id}`, failure);
    if (failure !== undefined) totals.failed++;
    else if (payload) totals.recorded++;
  }
}

async function catchUp(backfill: Backfill, search: Search): Promise<BackfillTotals> {
  const totals = { store: search.store.name, type: search.type, lookedAt: 0, recorded: 0, failed: 0 };
  for (let afterId: number | undefined = 0; afterId !== undefined; ) {
    const { missed, lookedAt, next } = await findMissed(backfill.data.read().db, search, afterId);
    totals.lookedAt += lookedAt;
    for (const ids of inRequests(missed.map(({ id }) => id))) await recordAll(backfill, totals, ids);
    backfill.progress(totals);
    afterId = next;
  }
  return totals;
}

/** Records the stores' products and past orders, oldest first, and tells nobody. Safe to repeat. */
export async function backfillStores(backfill: Backfill): Promise<BackfillTotals[]> {
  const { db } = backfill.data.read();
  const paid = { from: backfill.since, until: await storeTime(db) };
  if (!backfill.isDryRun) {
    // A sale that is on its way in must get its mail. Stores count in seconds, so this one is waited out.
    await sleep(1000);
    await backfill.runner.runDue(['inbox']);
  }

  const all = [];
  for (const store of backfill.stores) {
    // A subscription comes with its orders. Its failed bills do not, or old ones would start suspensions today.
    const types = (await store.isInstalled(db)) ? store.types.filter((type) => type !== 'subscription') : [];
    for (const type of types) all.push(await catchUp(backfill, { store, type, paid }));
  }
  return all;
}
