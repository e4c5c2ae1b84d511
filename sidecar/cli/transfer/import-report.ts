import { closeSync, existsSync, openSync, readSync, statSync, writeSync } from 'node:fs';
import { csvLines } from '../../adapters/imports/index.ts';
import type { ImportProblem, ImportTotals } from '../../modules/licensing/index.ts';
import { SetupError } from '../../platform/errors.ts';

const MAX_PRINTED_PROBLEMS = 50;
const PROGRESS_INTERVAL_MS = 2000;
const HEADINGS = csvLines([['place', 'level', 'message']], { isFirst: true });

export const count = (number: number) => number.toLocaleString('en');

function holdsOtherData(path: string): boolean {
  if (!existsSync(path) || !statSync(path).isFile() || statSync(path).size === 0) return false;
  const [file, start] = [openSync(path, 'r'), Buffer.alloc(Buffer.byteLength(HEADINGS))];
  readSync(file, start);
  closeSync(file);
  return start.toString() !== HEADINGS;
}

function openReportFile(path: string): number {
  // A slip of the hand could name the very file that is being imported.
  if (holdsOtherData(path)) throw new SetupError(`--report would overwrite ${path}, which is not an earlier report.`);
  const file = openSync(path, 'w', 0o600);
  writeSync(file, HEADINGS);
  return file;
}

/** A note is only written to the file. */
type Remark = Omit<ImportProblem, 'level'> & { level: ImportProblem['level'] | 'note' };

export function licenseTotals({
  products,
  created,
  updated,
  unchanged,
  withdrawn,
  sites,
}: ImportTotals & { products?: number }): string[] {
  const left = withdrawn > 0 ? `, ${count(withdrawn)} left out (deleted or given a new key here)` : '';
  return [
    ...(products === undefined ? [] : [`Products: ${count(products)}`]),
    `Licences: ${count(created)} new, ${count(updated)} updated, ${count(unchanged)} unchanged${left}`,
    `Sites added: ${count(sites)}`,
  ];
}

/** Problems and progress go to standard error as they happen, and the totals to standard output. */
export function startReport(path: string | undefined) {
  const file = path === undefined ? undefined : openReportFile(path);
  const problems = { error: 0, warning: 0 };
  let progressShownAt = performance.now();

  return {
    report({ place, level, message }: Remark): void {
      if (level !== 'note' && ++problems[level] <= MAX_PRINTED_PROBLEMS)
        console.error(`${place}: ${level}: ${message}`);
      if (file !== undefined) writeSync(file, csvLines([[place, level, message]]));
    },
    progress(rowsDone: number, rowsInAll: number): void {
      if (rowsDone < rowsInAll && performance.now() - progressShownAt < PROGRESS_INTERVAL_MS) return;
      progressShownAt = performance.now();
      console.error(`${count(rowsDone)} of ${count(rowsInAll)} rows`);
    },
    /** Returns whether any row failed. */
    finish(totals: string[], isDryRun: boolean): boolean {
      if (file !== undefined) closeSync(file);
      if (isDryRun) console.log('Dry run: nothing was changed. A real run would give:');
      for (const line of totals) console.log(line);
      console.log(`Failed rows: ${count(problems.error)}, warnings: ${count(problems.warning)}`);
      if (Math.max(problems.error, problems.warning) > MAX_PRINTED_PROBLEMS) {
        console.log(path === undefined ? 'To see them all, add --report FILE.' : `They are all in ${path}.`);
      }
      return problems.error > 0;
    },
  };
}
