import { stringify } from 'csv-stringify/sync';

// A spreadsheet that splits on semicolons or tabs starts a new cell after each, even inside our quotes.
const CELL_START = String.raw`(?<=^|[;\t\r\n])`;
const FORMULA = String.raw`(?=[\s"]*[=+\-@＝＋－＠'])`;
const NEEDS_MARK = new RegExp(CELL_START + FORMULA, 'g');
const MARKED = new RegExp(`${CELL_START}'${FORMULA}`, 'g');

const NUMBER_OR_DATE = /^\d[\d.,:/-]*(e[+-]?\d+)?$/i;

/** An apostrophe keeps a spreadsheet from running the text as a formula. */
const defuse = (text: string) => text.replace(NEEDS_MARK, "'");

/** Text that must survive being opened and saved, although it may look like a number: 0012, 12e34, 1.10. */
export class ExactText {
  readonly text: string;
  constructor(text: string) {
    this.text = text;
  }
}

export type Cell = string | ExactText | number | Date | null | undefined;

function cellText(cell: Cell): string {
  if (cell instanceof ExactText) return NUMBER_OR_DATE.test(cell.text) ? `'${cell.text}` : defuse(cell.text);
  if (cell instanceof Date) return cell.toISOString().replace('.000', '');
  return defuse(String(cell ?? ''));
}

/** The first lines of a file get the byte-order mark without which Excel garbles accents. */
export function csvLines(rows: Cell[][], { isFirst = false } = {}): string {
  const records = rows.map((row) => row.map(cellText));
  return stringify(records, { bom: isFirst, record_delimiter: 'windows', quoted_match: /[;\t\r\n]/ });
}

/** Undoes our own marks, and the `="0012"` by which other exports keep a number as text. */
export function unmark(cell: string): string {
  const text = /^="([^"]*)"$/.exec(cell)?.[1] ?? cell;
  return text.startsWith("'") && NUMBER_OR_DATE.test(text.slice(1)) ? text.slice(1) : text.replace(MARKED, '');
}
