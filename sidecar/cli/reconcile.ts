import { Command, Option } from 'commander';
import { importStatement, statementOptions } from '../adapters/imports/index.ts';
import { reconcile } from '../modules/ledger/index.ts';
import { SetupError } from '../platform/errors.ts';
import { validate } from '../platform/validate.ts';
import { loadConfig, withData, wordpressOption } from './load-config.ts';

/** 1 is for a reconciliation that could not run. */
const EXIT_PROBLEMS_FOUND = 2;

interface Flags {
  wordpress?: string;
  json?: boolean;
  statement?: string;
  referenceColumn?: string;
  amountColumn?: string;
}

async function run({ wordpress, json, statement, referenceColumn, amountColumn, ...rest }: Flags): Promise<void> {
  const given = { ...rest, reference_column: referenceColumn, amount_column: amountColumn };
  if (statement === undefined && Object.values(given).some(Boolean))
    throw new SetupError('Those options describe a statement. Name its file with --statement.');

  const report = await withData(loadConfig(wordpress), async (data) => {
    if (statement !== undefined) {
      const options = validate(statementOptions, given, 'options');
      const { id, row_count } = await data.change('import', (change) => importStatement(change, statement, options));
      console.error(`Kept as statement ${id}, with ${row_count} rows.`);
    }
    return reconcile(data.read());
  });
  const lines = report.ok ? ['The ledger adds up.'] : report.problems.map(({ message }) => message);
  console.log(json ? JSON.stringify(report) : [...lines, ...(report.has_more ? ['There are more.'] : [])].join('\n'));
  if (!report.ok) process.exitCode = EXIT_PROBLEMS_FOUND;
}

export const reconcileCommand = () =>
  new Command('reconcile')
    .description("check the ledger's entries, balances and lots, and its floats against providers' statements")
    .option('--json', 'print the report as the API gives it')
    .option('--statement <file>', "first keep this provider's CSV statement")
    .option('--float <name>', "the statement's float account, such as ug-mtn")
    .option('--asset <code>', "the statement's asset")
    .option('--from <date>', "the statement's first day (default: the ledger's)")
    .option('--to <date>', "the statement's last day (default: now)")
    .option('--reference-column <heading>', 'the column that has the references of deposits and payouts')
    .option('--amount-column <heading>', 'the column that has the amounts')
    .addOption(new Option('--decimal <mark>', 'how to read amounts like 1.250').choices(['point', 'comma']))
    .option('--encoding <name>', 'when the file is not UTF-8 or UTF-16, such as windows-1252')
    .addOption(wordpressOption())
    .action(run);
