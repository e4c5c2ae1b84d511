import { writeSetting } from '../../../platform/settings.ts';
import { type Entry, RowGatherer } from './gather-rows.ts';
import { IMPORT_ACTOR, type ImportRow, type ImportRun } from './import-row.ts';
import { type Plan, planLicense } from './plan-license.ts';
import { readKnown } from './read-known.ts';
import { writePlans } from './write-plans.ts';

// Small enough that a sale or an activation that meets a batch's locks hardly waits.
const BATCH_ROWS = 500;

export interface ImportTotals {
  created: number;
  updated: number;
  unchanged: number;
  /** Deleted or given a new key here, and so not brought back. */
  withdrawn: number;
  sites: number;
}

async function runBatch({ data, isDryRun }: ImportRun, entries: Entry[]): Promise<Plan[]> {
  if (entries.length === 0) return [];
  if (isDryRun) {
    const known = await readKnown(data.read().db, entries, { lock: false });
    return entries.map((entry) => planLicense(entry, known));
  }
  return data.change(IMPORT_ACTOR, async (change) => {
    // This row's lock makes the batches of simultaneous imports take turns.
    await writeSetting(change.db, 'last_import_at', change.now.toISOString());
    const known = await readKnown(change.db, entries, { lock: true });
    const plans = entries.map((entry) => planLicense(entry, known));
    await writePlans(change, plans);
    return plans;
  });
}

/** Each batch commits by itself, so a run that is cut off is finished by running it again. */
export async function importLicenses(
  run: ImportRun,
  source: { rows: AsyncIterable<ImportRow>; rowCount: number },
): Promise<ImportTotals> {
  const totals = { created: 0, updated: 0, unchanged: 0, withdrawn: 0, sites: 0 };
  const gatherer = new RowGatherer();
  let rowsDone = 0;

  async function finishBatch(): Promise<void> {
    for (const plan of await runBatch(run, gatherer.take())) {
      const { places, license } = plan.entry;
      if (plan.outcome === 'failed') {
        gatherer.forget(plan.entry);
        for (const place of places) run.report({ place, level: 'error', message: plan.error });
        continue;
      }
      if (license) totals[plan.outcome]++;
      totals.sites += plan.sites?.added.length ?? 0;
      for (const message of plan.warnings) run.report({ place: places[0] as string, level: 'warning', message });
    }
    run.progress(rowsDone, source.rowCount);
  }

  for await (const row of source.rows) {
    if ('error' in row) run.report({ place: row.place, level: 'error', message: row.error });
    else for (const problem of gatherer.add(row)) run.report(problem);
    if (++rowsDone % BATCH_ROWS === 0) await finishBatch();
  }
  if (rowsDone % BATCH_ROWS > 0) await finishBatch();
  return totals;
}
