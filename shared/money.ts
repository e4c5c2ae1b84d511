import Big from 'big.js';

// ISO 4217. Intl's digits follow local habit and change between Node versions, which would rescale stored money.
const CURRENCIES_BY_DECIMALS: ReadonlyArray<readonly [number, string[]]> = [
  [0, 'BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF'.split(' ')],
  [3, 'BHD IQD JOD KWD LYD OMR TND'.split(' ')],
  [4, ['CLF', 'UYW']],
];

export function currencyDecimals(currency: string): number {
  const code = currency.toUpperCase();
  return CURRENCIES_BY_DECIMALS.find(([, codes]) => codes.includes(code))?.[0] ?? 2;
}

/** Turns a decimal string into minor units, rounding half up at the currency's precision. */
export function toMinorUnits(amount: string, currency: string): bigint {
  const scaled = new Big(amount).times(`1e${currencyDecimals(currency)}`);
  return BigInt(scaled.round(0, Big.roundHalfUp).toFixed(0));
}

/** Like `12.50`. */
export function formatUnits(amount: bigint, decimals: number): string {
  const digits = (amount < 0n ? -amount : amount).toString().padStart(decimals + 1, '0');
  const sign = amount < 0n ? '-' : '';
  return decimals === 0 ? sign + digits : `${sign}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

export const formatMinorUnits = (amount: bigint, currency: string) => formatUnits(amount, currencyDecimals(currency));

/** Reads an unsigned decimal like `12.5` without rounding. Undefined for other text, or for too many decimals. */
export function parseUnits(text: string, decimals: number): bigint | undefined {
  const [, whole, fraction = ''] = /^(\d{1,30})(?:\.(\d{1,30}))?$/.exec(text) ?? [];
  if (whole === undefined || /[1-9]/.test(fraction.slice(decimals))) return undefined;
  return BigInt(whole + fraction.slice(0, decimals).padEnd(decimals, '0'));
}

export const sumOf = (parts: Array<{ amount: bigint }>) => parts.reduce((sum, { amount }) => sum + amount, 0n);

// Math.max and Math.min take no bigints.
export const larger = (a: bigint, b: bigint) => (a > b ? a : b);
export const smaller = (a: bigint, b: bigint) => (a < b ? a : b);

export const addUp = (amounts: bigint[]) => amounts.reduce((sum, amount) => sum + amount, 0n);

/** Of amounts that are not negative. */
export const divideHalfUp = (amount: bigint, divisor: bigint) => (2n * amount + divisor) / (2n * divisor);

/**
 * Shares in proportion to the weights that add up to the whole, by largest remainder, and equal where all weights are
 * zero. If the whole is within the weights' sum, no share exceeds its weight.
 */
export function shareOut(whole: bigint, weights: bigint[]): bigint[] {
  const parts = weights.some((weight) => weight > 0n) ? weights : weights.map(() => 1n);
  const sum = addUp(parts);
  const shares = parts.map((part) => ({ share: (whole * part) / sum, remainder: (whole * part) % sum }));
  const left = Number(shares.reduce((soFar, { share }) => soFar - share, whole));
  const largest = left > 0 ? shares.toSorted((a, b) => Number(b.remainder - a.remainder)) : [];
  for (const entry of largest.slice(0, left)) entry.share += 1n;
  return shares.map(({ share }) => share);
}

/** Like `12.50 USD`. */
export const inWords = (amount: bigint | number | string, currency: string) =>
  `${formatMinorUnits(BigInt(amount), currency)} ${currency}`;

/** Writes amounts as a locale of WordPress's, like `de_DE_formal`, does: `12,50 €`. */
export function localMoney(locale: string) {
  const tag = /^[a-z]{2,3}(_[A-Z]{2})?(?=_|$)/.exec(locale)?.[0].replace('_', '-') ?? 'en-US';
  return (amount: bigint, currency: string): string => {
    const digits = currencyDecimals(currency);
    const options = { currency, minimumFractionDigits: digits, maximumFractionDigits: digits };
    const format = new Intl.NumberFormat([tag, 'en-US'], { style: 'currency', ...options });
    return format.format(formatMinorUnits(amount, currency) as `${number}`);
  };
}
