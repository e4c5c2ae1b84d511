import { type MemberRow, planMatcher, stageImport } from '../../../modules/memberships/index.ts';
import type { Change } from '../../../platform/context.ts';
import { Refusal, SetupError } from '../../../platform/errors.ts';
import { guessEncoding } from '../csv/guess-encoding.ts';
import { describeColumns } from '../csv/headings.ts';
import { openTable, type Table } from '../csv/read-table.ts';
import { wallClock } from '../wall-time.ts';
import { type Field, type Format, formatOf, MEMBER_LAYOUT } from './columns.ts';
import type { MemberOptions } from './options.ts';
import { type RowRules, readRow } from './read-row.ts';

const MAX_ROWS = 500_000;

function requireUsable(
  { columns, rowCount }: Table<Field>,
  format: Format,
  { default: defaults }: MemberOptions,
): void {
  if (format === 'MemberPress members') {
    throw new SetupError(
      "MemberPress's members export does not say when anybody expires. Export the transactions, and import that file.",
    );
  }
  // A heading that was not recognised must not quietly make everyone a member for life.
  if (!columns.has('expires_at') && !columns.has('ended') && !defaults.expires_at) {
    throw new SetupError(
      'No column gives the expiry. Add --column expires_at=HEADING, or say --default expires_at=lifetime',
    );
  }
  if (!columns.has('plan') && !columns.has('level_id') && !defaults.plan)
    throw new SetupError('No column names the plan. Add --column plan=HEADING, or --default plan=SLUG');
  if (defaults.email || defaults.username) throw new SetupError('An address or a login cannot have a default.');
  if (rowCount > MAX_ROWS) throw new SetupError(`The file has over ${MAX_ROWS.toLocaleString('en')} rows. Split it.`);
}

/** Reads the file into a new import, and gives its id. `respell` adapts advice to the way that options are given. */
export async function stageMembers(
  change: Change,
  path: string,
  options: MemberOptions,
  respell = (advice: string) => advice,
): Promise<number> {
  const { dry_run, mode, create_users, match_logins = !create_users, notify, time_zone } = options;
  const encoding = options.encoding ?? (await guessEncoding(path));
  const table = await openTable(path, MEMBER_LAYOUT, { encoding, columns: options.column });
  const format = formatOf(table.headings);
  requireUsable(table, format, options);

  const dayZone = time_zone ?? (await change.site()).timeZone;
  const timeZone = time_zone ?? (format === 'Paid Memberships Pro' ? dayZone : 'UTC');
  const isGuess = !options.encoding && table.encoding === encoding && encoding !== 'utf-8';
  const notes = [
    `The format is ${format}.`,
    ...describeColumns(table),
    ...(isGuess ? [`The encoding looks like ${encoding}. If accents come out wrong, name it (--encoding).`] : []),
    `Times without an offset are taken as ${timeZone}, and dates without a time as ${dayZone} (--time-zone).`,
  ];
  const rules: RowRules = {
    ...{ table, format, now: change.now, lifetimeWord: options.lifetime_word, defaults: options.default },
    matchPlan: await planMatcher(change, options.map, dry_run),
    dates: { order: options.date_order, timeClock: wallClock(timeZone), dayClock: wallClock(dayZone) },
  };
  async function* rows(): AsyncGenerator<MemberRow> {
    for await (const row of table.rows()) {
      try {
        yield readRow(row, rules);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        yield { line: row.line, action: 'failed', message: respell(error.message) };
      }
    }
  }
  return stageImport(change, { dry_run, mode, create_users, match_logins, notify }, notes.map(respell), rows());
}
