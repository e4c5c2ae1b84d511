import { type Asset, MAX_UNITS, type StatementRow } from '../../../modules/ledger/index.ts';
import { SetupError } from '../../../platform/errors.ts';
import { type Layout, plainName } from '../csv/headings.ts';
import { openTable } from '../csv/read-table.ts';
import { unmark } from '../csv/spreadsheet-text.ts';
import { quoted } from '../row-errors.ts';
import { DECIMAL_MARKS, type Mark, markShownBy, readSignedAmount } from './read-amount.ts';

const MAX_ROWS = 200_000;
const MAX_REFERENCE_LENGTH = 191;

const OTHER_NAMES = {
  reference: ['ref', 'external id', 'transaction reference', 'transaction id', 'receipt no', 'receipt', 'id'],
  amount: ['transaction amount', 'gross'],
  paid_in: ['credit', 'credit amount', 'money in', 'deposit', 'deposits'],
  paid_out: ['debit', 'debit amount', 'money out', 'withdrawn', 'withdrawal', 'withdrawals'],
  direction: ['debit/credit', 'credit/debit', 'dr/cr', 'cr/dr', 'type', 'transaction type'],
  currency: ['asset'],
  status: ['transaction status'],
};
type Field = keyof typeof OTHER_NAMES;
type Cells = (field: Field) => string;

const LAYOUT: Layout<Field> = {
  otherNames: OTHER_NAMES,
  suffices: (columns) => columns.has('reference') && (columns.has('amount') || columns.has('paid_in')),
  lacking: 'No row of the file has headings for both a reference and an amount. Say which columns hold them.',
};

const OUTGOING = /^(d|dr|dbit|debit|out|outgoing|sent|withdraw\w*|payouts?|refund|reversal)$/;
const NEVER_MOVED = /^(failed|unsuccessful|declined|denied|rejected|cancell?ed|void(ed)?|expired|pending)$/;
const SUMMARY = /^((grand |sub)?totals?|sum|((opening|closing) )?balance( (brought|carried) forward)?):?$/i;

export interface StatementFormat {
  reference_column?: string;
  amount_column?: string;
  decimal?: keyof typeof DECIMAL_MARKS;
  encoding?: string;
}

function amountOf(line: number, cell: Cells, fields: Field[], asset: Asset, mark: Mark | undefined): bigint {
  if (fields.every((field) => cell(field) === '')) throw new SetupError(`Line ${line} has no amount.`);
  let total = 0n;
  for (const field of fields.filter((name) => cell(name) !== '')) {
    const amount = readSignedAmount(cell(field), asset, mark);
    const place = `Line ${line}: ${quoted(cell(field))}`;
    if (amount === 'ambiguous')
      throw new SetupError(`${place} can be read in two ways. Say whether the decimal mark is a point or a comma.`);
    if (amount === undefined || amount > MAX_UNITS || -amount > MAX_UNITS)
      throw new SetupError(`${place} is not an amount of ${asset.code}, which has ${asset.decimals} decimals.`);
    const isOutgoing = field === 'paid_out' || (field === 'amount' && OUTGOING.test(plainName(cell('direction'))));
    total += isOutgoing && amount > 0n ? -amount : amount;
  }
  return total;
}

/** Only another code leaves a row out. A sign or a name, like `$`, may well mean this asset. */
function isInAsset(line: number, currency: string, { code }: Asset): boolean {
  if (currency === '' || plainName(currency) === plainName(code)) return true;
  if (/^([a-z]{3}|[A-Z][A-Z\d_]{2,15})$/.test(currency)) return false;
  throw new SetupError(`Line ${line}: ${quoted(currency)} is not the code of a currency, like ${code}.`);
}

/** The movements in a provider's CSV file. One unreadable row refuses it all, since half a statement proves nothing. */
export async function readStatement(path: string, asset: Asset, format: StatementFormat): Promise<StatementRow[]> {
  const { reference_column: reference, amount_column: amount, decimal, encoding } = format;
  const columns = { ...(reference && { reference }), ...(amount && { amount }) };
  const table = await openTable(path, LAYOUT, { columns, encoding });
  if (table.rowCount > MAX_ROWS) throw new SetupError(`The file has over ${MAX_ROWS} rows. Split it by period.`);
  const fields: Field[] = table.columns.has('amount') ? ['amount'] : ['paid_in', 'paid_out'];

  async function* movements() {
    for await (const { line, cells } of table.rows()) {
      const cell: Cells = (field) => unmark(cells[table.columns.get(field) ?? -1] ?? '');
      if (cells.slice(table.headings.length).some(Boolean))
        throw new SetupError(`Line ${line} has more cells than headings. A cell with a delimiter needs quotes.`);
      const isSummary = (cell('reference') ? [cell('reference')] : cells).some((text) => SUMMARY.test(text));
      const isNote = cells.filter(Boolean).length === 1;
      if (isSummary || isNote || NEVER_MOVED.test(plainName(cell('status')))) continue;
      if (isInAsset(line, cell('currency'), asset)) yield { line, cell };
    }
  }

  let mark: Mark | undefined = decimal && DECIMAL_MARKS[decimal];
  for await (const { cell } of movements()) {
    mark ??= fields.map((field) => markShownBy(cell(field), asset.code)).find(Boolean);
    if (mark) break;
  }
  const rows = [];
  for await (const { line, cell } of movements()) {
    const reference = cell('reference').normalize('NFC');
    if (reference.length > MAX_REFERENCE_LENGTH)
      throw new SetupError(`Line ${line} has a reference of over ${MAX_REFERENCE_LENGTH} characters.`);
    const amount = amountOf(line, cell, fields, asset, mark);
    if (reference !== '' || amount !== 0n) rows.push({ reference, amount });
  }
  if (rows.length === 0 && table.rowCount > 0)
    throw new SetupError(`No row of the file is a completed movement of ${asset.code}.`);
  return rows;
}
