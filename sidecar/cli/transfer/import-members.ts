import { memberOptions, stageMembers } from '../../adapters/imports/index.ts';
import { pairWithWordPress } from '../../adapters/wordpress/index.ts';
import { type ImportView, ROW_ACTIONS, reportRows, runImport, stopImport } from '../../modules/memberships/index.ts';
import { SetupError } from '../../platform/errors.ts';
import { validate } from '../../platform/validate.ts';
import { loadConfig, withData } from '../load-config.ts';
import { stopRequested } from '../signals.ts';
import { count, startReport } from './import-report.ts';

const ACTOR = 'cli';

/** Rows that give their member nothing, and not by the seller's own choice. */
const WARNED = ['no_user', 'kept'];

type Flags = { wordpress?: string; report?: string } & Record<string, unknown>;

const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const totalsOf = ({ totals }: ImportView) => [
  `Memberships: ${count(totals.created)} new, ${count(totals.updated)} updated, ${count(totals.unchanged)} unchanged, ${count(totals.kept)} kept as they are here`,
  `Accounts made: ${count(totals.accounts)}`,
  `Rows without a user: ${count(totals.no_user)}, left out: ${count(totals.left_out)}, merged with another: ${count(totals.merged)}`,
];

/** Returns whether any row failed. */
export async function importMembers(
  file: string,
  { wordpress, report: reportPath, ...flags }: Flags,
): Promise<boolean> {
  const given = Object.fromEntries(Object.entries(flags).map(([name, value]) => [snakeCase(name), value]));
  const [options, config] = [validate(memberOptions, given, 'options'), loadConfig(wordpress)];
  const { report, progress, finish } = startReport(reportPath);

  return withData(config, async (data) => {
    const { db } = data.read();
    const { directory } = await pairWithWordPress(db, config);
    const id = await data.change(ACTOR, (change) => stageMembers(change, file, options));
    let isStopped = false;
    void stopRequested().then(() => {
      isStopped = true;
    });
    const result = await runImport({ data, directory }, id, ({ rows_done, row_count }) => {
      progress(rows_done, row_count);
      return !isStopped;
    });
    // A running sidecar would otherwise carry on with it.
    await data.change(ACTOR, (change) => stopImport(change, id));
    progress(result.rows_done, result.row_count);

    for (const note of result.notes) console.error(note);
    for await (const page of reportRows(db, id, ROW_ACTIONS)) {
      for (const { line, action, message } of page.filter((row) => row.message !== '')) {
        const level = action === 'failed' ? 'error' : WARNED.includes(action) ? 'warning' : 'note';
        report({ place: `line ${line}`, level, message });
      }
    }
    const hasFailedRows = finish(totalsOf(result), options.dry_run);
    if (result.state === 'done') return hasFailedRows;
    const cause = result.failure ? `: ${result.failure}` : '.';
    throw new SetupError(`Stopped after ${count(result.rows_done)} rows${cause} Run it again to do the rest.`);
  });
}
