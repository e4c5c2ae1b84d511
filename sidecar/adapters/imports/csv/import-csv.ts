import { isTimeZone } from '../../../../shared/calendar.ts';
import { type ImportRun, importLicenses } from '../../../modules/licensing/index.ts';
import { SetupError } from '../../../platform/errors.ts';
import { quoted, rowOrError } from '../row-errors.ts';
import { wallClock } from '../wall-time.ts';
import { FIELDS, type Field, LICENSE_LAYOUT } from './columns.ts';
import type { DateOrder } from './dates.ts';
import { type ChosenColumns, describeColumns, plainName } from './headings.ts';
import { productMatcher } from './match-products.ts';
import { type RowRules, readRow, STORE_NAME } from './read-row.ts';
import { openTable, type Table } from './read-table.ts';

export interface CsvOptions {
  columns: ChosenColumns<Field>;
  /** For empty cells and absent columns. */
  defaults: Partial<Record<Field, string>>;
  /** Like `12` or `12:3`, for rows that name no product. */
  product?: string;
  productMap: Record<string, string>;
  store?: string;
  dateOrder?: DateOrder;
  timeZone?: string;
  encoding?: string;
}

function checkOptions({ columns, defaults, timeZone, store }: CsvOptions): void {
  const unknown = Object.keys({ ...columns, ...defaults }).find((field) => !FIELDS.includes(field as Field));
  if (unknown !== undefined)
    throw new SetupError(`${quoted(unknown)} is not a field. These are: ${FIELDS.join(', ')}.`);
  if (defaults.license_key || defaults.activation_hash) throw new SetupError('A key or a hash cannot have a default.');
  if (timeZone !== undefined && !isTimeZone(timeZone)) {
    throw new SetupError(`--time-zone ${quoted(timeZone)} is not a zone like Europe/Warsaw, UTC or +02:00.`);
  }
  if (store !== undefined && !STORE_NAME.test(store))
    throw new SetupError('--store must be a name like woocommerce or fluentcart.');
}

// A heading that was not recognised must not quietly give everyone unlimited sites for life.
function requireTerms({ columns }: Table<Field>, { defaults, product, productMap }: CsvOptions): void {
  for (const [field, example] of [
    ['activation_limit', 'unlimited'],
    ['expires_at', 'lifetime'],
  ] as const) {
    if (columns.has(field) || defaults[field] !== undefined) continue;
    throw new SetupError(
      `No column gives ${field}. Add --column ${field}=HEADING, or say --default ${field}=${example}`,
    );
  }
  const namesProduct = (['product_id', 'product_title'] as const).some(
    (field) => columns.has(field) || defaults[field],
  );
  if (!namesProduct && product === undefined && Object.keys(productMap).length === 0) {
    throw new SetupError('No column names the product. Add --product ID, or --column product_title=HEADING');
  }
}

/** `explain` is told how the file is being read, so that nothing is assumed in silence. */
export async function importCsv(run: ImportRun, path: string, options: CsvOptions, explain: (note: string) => void) {
  checkOptions(options);
  const { db, site } = run.data.read();
  const matchProduct = await productMatcher(db, options);
  const table = await openTable(path, LICENSE_LAYOUT, options);
  requireTerms(table, options);

  const [timeZone, dayZone] = [options.timeZone ?? 'UTC', options.timeZone ?? (await site()).timeZone];
  describeColumns(table).forEach(explain);
  if (!table.columns.has('status') && !options.defaults.status)
    explain('No column gives a status, so none is disabled.');
  explain(`Times without an offset are taken as ${timeZone}, and dates without a time as ${dayZone} (--time-zone).`);
  const rules: RowRules = {
    table,
    matchProduct,
    defaults: { store: options.store, ...options.defaults },
    dates: { order: options.dateOrder, timeClock: wallClock(timeZone), dayClock: wallClock(dayZone) },
    listsStock: table.headings.map(plainName).includes('timesactivatedmax'),
  };
  async function* rows() {
    for await (const { line, cells } of table.rows()) {
      const place = `line ${line}`;
      yield rowOrError(place, () => readRow(place, cells, rules));
    }
  }
  return importLicenses(run, { rows: rows(), rowCount: table.rowCount });
}
