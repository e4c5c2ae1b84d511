import { Command, InvalidArgumentError, Option } from 'commander';
import {
  CSV_FIELDS,
  type CsvOptions,
  DATE_ORDERS,
  fluentCartFilesDir,
  importCsv,
  importFluentCart,
  MEMBER_FIELDS,
} from '../../adapters/imports/index.ts';
import type { ImportRun, ImportTotals } from '../../modules/licensing/index.ts';
import { CONFLICT_MODES } from '../../modules/memberships/index.ts';
import type { Config } from '../../platform/config/config.ts';
import { openStorage } from '../../platform/config/storage-dir.ts';
import type { FileStore } from '../../platform/file-store.ts';
import { createLogger } from '../../platform/logger.ts';
import { loadConfig, withData, wordpressOption } from '../load-config.ts';
import { importMembers } from './import-members.ts';
import { licenseTotals, startReport } from './import-report.ts';

/** 1 is for an import that could not run. */
const EXIT_ROWS_FAILED = 2;

const KEEPS_NOTHING: FileStore = { put: async () => {}, open: async () => undefined };

interface CommonFlags {
  wordpress?: string;
  dryRun?: boolean;
  report?: string;
}

type Pairs = Record<string, string>;
type CsvFlags = Omit<CsvOptions, 'columns' | 'defaults' | 'productMap'> & {
  column?: Pairs;
  default?: Pairs;
  mapProduct?: Pairs;
};

async function runImport(flags: CommonFlags, work: (run: ImportRun, config: Config) => Promise<ImportTotals>) {
  const config = loadConfig(flags.wordpress);
  const isDryRun = flags.dryRun ?? false;
  const { report, progress, finish } = startReport(flags.report);
  const totals = await withData(config, (data) => work({ data, isDryRun, report, progress }, config));
  if (finish(licenseTotals(totals), isDryRun)) process.exitCode = EXIT_ROWS_FAILED;
}

function fromFluentCart(flags: CommonFlags & { files?: string }): Promise<void> {
  return runImport(flags, async (run, config) => {
    const { db } = run.data.read();
    const filesDir = flags.files ?? (config.wordpressDir && (await fluentCartFilesDir(db, config.wordpressDir)));
    const files = run.isDryRun ? KEEPS_NOTHING : await openStorage(db, config, createLogger('warn', process.stderr));
    return importFluentCart(run, files, filesDir);
  });
}

function fromCsv(file: string, flags: CommonFlags & CsvFlags): Promise<void> {
  const { column: columns = {}, default: defaults = {}, mapProduct: productMap = {} } = flags;
  return runImport(flags, (run) =>
    importCsv(run, file, { ...flags, columns, defaults, productMap }, (note) => console.error(note)),
  );
}

/** The free text, such as a product's name, may have an equals sign of its own. */
const pairSplitAt = (sign: 'indexOf' | 'lastIndexOf') => (text: string, earlier: Pairs | undefined) => {
  const at = text[sign]('=');
  if (at < 1) throw new InvalidArgumentError('It needs a name, an equals sign and a value.');
  return { ...earlier, [text.slice(0, at).trim()]: text.slice(at + 1).trim() };
};

const withCommonOptions = (command: Command) =>
  command
    .option('--dry-run', 'find the same errors, and change nothing')
    .option('--report <file>', 'write every error and warning to this CSV file')
    .addOption(wordpressOption());

const withFileOptions = (command: Command) =>
  withCommonOptions(command)
    .option(
      '--column <field=heading>',
      "a field's column, or none if the heading is empty; repeatable",
      pairSplitAt('indexOf'),
    )
    .option(
      '--default <field=value>',
      'the value for empty cells or an absent column; repeatable',
      pairSplitAt('indexOf'),
    )
    .addOption(new Option('--date-order <order>', 'how to read dates like 01/02/2027').choices(DATE_ORDERS))
    .option('--time-zone <zone>', "the file's zone (default: UTC for times, the site's for dates)")
    .option('--encoding <name>', 'when the file is not UTF-8 or UTF-16, such as windows-1252');

export function importCommand(): Command {
  const command = new Command('import').description('bring licences or members from another system');
  withCommonOptions(command.command('fluentcart'))
    .description("copy products, licences and sites from FluentCart's tables in this database")
    .option('--files <dir>', "FluentCart's folder of downloads (default: uploads/fluent-cart under --wordpress)")
    .action(fromFluentCart);
  withFileOptions(command.command('licenses <file>'))
    .description('read licences and sites from a CSV file')
    .option('--product <id[:variation]>', 'the product of rows that name none')
    .option(
      '--map-product <old=id[:variation]>',
      "ours for the file's product, or its product:variation; repeatable",
      pairSplitAt('lastIndexOf'),
    )
    .option('--store <name>', 'the store that the order ids belong to, such as woocommerce')
    .addHelpText('after', `\nFields: ${CSV_FIELDS.join(', ')}`)
    .action(fromCsv);
  withFileOptions(command.command('members <file>'))
    .description('read members from a CSV file: generic, Paid Memberships Pro, or MemberPress transactions')
    .option(
      '--map <level=plan>',
      "a level's plan by its slug, or :new, or :skip; repeatable",
      pairSplitAt('lastIndexOf'),
    )
    .addOption(
      new Option('--mode <mode>', 'for a member who has the plan already (default: skip)').choices(CONFLICT_MODES),
    )
    .option('--create-users', 'make the accounts that are missing')
    .option('--match-logins', 'find a user by login if not by address (default: unless users are created)')
    .option('--no-match-logins', 'find users by address alone')
    .option('--notify', 'welcome current members, and mail new accounts a link to set a password')
    .option('--lifetime-word <word>', "the file's word for no expiry")
    .addHelpText('after', `\nFields: ${MEMBER_FIELDS.join(', ')}`)
    .action(async (file, flags) => {
      if (await importMembers(file, flags)) process.exitCode = EXIT_ROWS_FAILED;
    });
  return command;
}
