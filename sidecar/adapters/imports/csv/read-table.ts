import { pipeline, Readable } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { SetupError } from '../../../platform/errors.ts';
import { type ChosenColumns, checkColumns, findColumns, type Layout, type Repair } from './headings.ts';
import { detectEncoding, readText } from './read-text.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_ROWS_ABOVE_HEADINGS = 50;
const MAX_ROW_BYTES = 4 * 1024 * 1024;

export interface TableRow {
  line: number;
  cells: string[];
}

export interface Table<Field> {
  encoding: string;
  headings: string[];
  columns: Map<Field, number>;
  rowCount: number;
  rows(): AsyncGenerator<TableRow>;
}

// Besides white space: what copying from a web page or joining two files leaves, NUL and DOS's end-of-file mark.
const PADDING = `[\\s\\u200B-\\u200F\\u2060${String.fromCharCode(0, 26)}]`;
const PADDED = new RegExp(`^${PADDING}+|(?<!${PADDING})${PADDING}+$`, 'g');

// The parser leaves the quotes on a cell that has spaces after them.
const tidy = (cell: string) => (/^"(.*)"\s+$/s.exec(cell)?.[1] ?? cell).replace(PADDED, '');

async function* repaired(pieces: AsyncIterable<string>, repair: Repair): AsyncGenerator<string> {
  let rest = '';
  for await (const piece of pieces) {
    const text = rest + piece;
    const end = text.length > MAX_ROW_BYTES ? text.length : text.lastIndexOf('\n') + 1;
    rest = text.slice(end);
    yield repair(text.slice(0, end));
  }
  yield repair(rest);
}

async function* readRows(path: string, encoding: string, delimiter: string, repair?: Repair): AsyncGenerator<TableRow> {
  const parser = parse({
    delimiter,
    record_delimiter: '\n',
    relax_quotes: true,
    relax_column_count: true,
    ltrim: delimiter !== '\t',
    max_record_size: MAX_ROW_BYTES,
    info: true,
  });
  const text = readText(path, encoding);
  pipeline(Readable.from(repair ? repaired(text, repair) : text), parser, () => {});
  let line = 1;
  for await (const { record, info } of parser) {
    const cells: string[] = record.map(tidy);
    if (cells.some(Boolean)) yield { line, cells };
    line = info.lines + 1;
  }
}

/** The headings are the row, under whichever delimiter, that names enough fields, and the most. */
async function findHeadings<Field extends string>(
  path: string,
  encoding: string,
  layout: Layout<Field>,
  chosen: ChosenColumns<Field>,
) {
  let best: (TableRow & { delimiter: string; columns: Map<Field, number> }) | undefined;
  for (const delimiter of DELIMITERS) {
    try {
      for await (const row of readRows(path, encoding, delimiter)) {
        if (row.line > MAX_ROWS_ABOVE_HEADINGS + 1) break;
        const columns = findColumns(layout, row.cells, chosen);
        if (layout.suffices(columns) && columns.size > (best?.columns.size ?? 0)) best = { ...row, delimiter, columns };
      }
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      if (delimiter === DELIMITERS.at(-1) && !best) throw brokenFile(error);
    }
  }
  if (best) return best;
  throw new SetupError(layout.lacking);
}

// The parser's own message can quote a key.
function brokenFile(error: CsvError): SetupError {
  const line = Number(error.records) + 1;
  return new SetupError(`Row ${line} has a quotation mark that is never closed, or is longer than 4 MB.`);
}

/** Reads the file through once, so that one which cannot be read to its end is refused before anything changes. */
export async function openTable<Field extends string>(
  path: string,
  layout: Layout<Field>,
  options: { encoding?: string; columns: ChosenColumns<Field> },
): Promise<Table<Field>> {
  const encoding = await detectEncoding(path, options.encoding);
  const { line, cells: headings, delimiter, columns } = await findHeadings(path, encoding, layout, options.columns);
  checkColumns(headings, columns, options.columns);

  async function* rows() {
    for await (const row of readRows(path, encoding, delimiter, layout.repairFor?.(headings))) {
      const isHeadings = headings.every((heading, index) => heading === row.cells[index]?.replaceAll('"', ''));
      if (row.line > line && !isHeadings) yield row;
    }
  }
  let rowCount = 0;
  try {
    for await (const _row of rows()) rowCount++;
  } catch (error) {
    throw error instanceof CsvError ? brokenFile(error) : error;
  }
  return { encoding, headings, columns, rowCount, rows };
}
