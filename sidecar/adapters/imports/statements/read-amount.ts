import { parseUnits } from '../../../../shared/money.ts';

export const DECIMAL_MARKS = { point: '.', comma: ',' } as const;
export type Mark = (typeof DECIMAL_MARKS)[keyof typeof DECIMAL_MARKS];

const otherThan = (mark: Mark): Mark => (mark === '.' ? ',' : '.');

/** The digits with their separators, and the sign, however a bank or a spreadsheet writes it. */
function takeApart(cell: string, assetCode: string): { digits: string; isNegative: boolean } | undefined {
  const bare = cell
    .normalize('NFKC')
    .toUpperCase()
    .replaceAll(assetCode, '')
    .replace(/[A-Z]{0,2}\p{Sc}|[\s'’]/gu, '')
    .replace(/[\p{Pd}−]/gu, '-');
  if (bare === '-') return { digits: '0', isNegative: false };
  const match = /^(?:\(([\d.,]+)\)|([+-]?)([\d.,]+)|([\d.,]+)(-|CR|DR))$/.exec(bare);
  if (!match) return undefined;
  const [, bracketed, before, plain, suffixed, after] = match;
  const isNegative = bracketed !== undefined || before === '-' || after === '-' || after === 'DR';
  return { digits: bracketed ?? plain ?? suffixed ?? '', isNegative };
}

/** The decimal mark, where the cell itself shows it. `1,234` does not. */
export function markShownBy(cell: string, assetCode: string): Mark | undefined {
  const digits = takeApart(cell, assetCode)?.digits ?? '';
  const marks = (digits.match(/[.,]/g) ?? []) as Mark[];
  const last = marks.at(-1);
  if (!last || /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits)) return undefined;
  return marks.length > 1 && marks[0] === last ? otherThan(last) : last;
}

function readWith(digits: string, mark: Mark, decimals: number): bigint | undefined {
  const [whole = '', fraction, more] = digits.split(mark);
  if (more !== undefined || !/^(\d*|\d{1,3}(\D\d{2,3})*\D\d{3})$/.test(whole) || !/\d/.test(digits)) return undefined;
  return parseUnits(`${whole.replace(/\D/g, '') || 0}.${fraction || 0}`, decimals);
}

/** `mark` is the file's, if that is known. */
export function readSignedAmount(
  cell: string,
  asset: { code: string; decimals: number },
  mark: Mark | undefined,
): bigint | 'ambiguous' | undefined {
  const parts = takeApart(cell, asset.code);
  if (!parts) return undefined;
  const marks = mark ? [mark] : Object.values(DECIMAL_MARKS);
  const [first, second] = new Set(marks.flatMap((tried) => readWith(parts.digits, tried, asset.decimals) ?? []));
  // Nobody writes money with a decimal comma and more decimals than it has.
  if (second !== undefined && (asset.decimals > 2 || !parts.digits.includes(','))) return 'ambiguous';
  return first !== undefined && parts.isNegative ? -first : first;
}
