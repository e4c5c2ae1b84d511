import { Command } from 'commander';
import { localSpan } from '../../shared/calendar.ts';
import { type BackfillTotals, backfillStores } from '../adapters/wordpress/index.ts';
import { createApp } from '../app.ts';
import { SetupError } from '../platform/errors.ts';
import { createLogger } from '../platform/logger.ts';
import { loadConfig, withDatabase, wordpressOption } from './load-config.ts';

/** 1 is for a backfill that could not run. */
const EXIT_RECORDS_FAILED = 2;

interface Flags {
  wordpress?: string;
  dryRun?: boolean;
  since?: string;
}

const count = (number: number) => number.toLocaleString('en');

const describe = ({ store, type, lookedAt, recorded, failed }: BackfillTotals) =>
  `${store} ${type}s: ${count(lookedAt)} looked at, ${count(recorded)} recorded, ${count(failed)} failed`;

async function backfill({ wordpress, dryRun = false, since }: Flags): Promise<void> {
  if (since !== undefined && !localSpan(since, 'UTC')) throw new SetupError('--since must be a date like 2026-01-31.');
  const config = loadConfig(wordpress);
  const totals = await withDatabase(config, async (db) => {
    const app = await createApp(db, config, createLogger('error', process.stderr));
    const { timeZone } = await app.data.read().site();
    return backfillStores({
      ...app,
      isDryRun: dryRun,
      since: localSpan(since ?? '', timeZone)?.start,
      progress: (soFar) => console.error(`… ${describe(soFar)}`),
      problem: (place, message) => console.error(`${place}: error: ${message}`),
    });
  });
  if (totals.length === 0) throw new SetupError('Neither WooCommerce nor FluentCart is installed in this database.');
  console.log(dryRun ? 'Dry run: nothing was changed. A real run would give:' : 'Done, and nobody was mailed.');
  for (const line of totals) console.log(describe(line));
  if (totals.some(({ failed }) => failed > 0)) process.exitCode = EXIT_RECORDS_FAILED;
}

export const backfillCommand = () =>
  new Command('backfill')
    .description("record the store's products and past orders, without mailing anyone")
    .option('--dry-run', 'count them and find the same errors, and change nothing')
    .option('--since <date>', "leave out orders paid before this day, in the site's time zone")
    .addOption(wordpressOption())
    .action(backfill);
