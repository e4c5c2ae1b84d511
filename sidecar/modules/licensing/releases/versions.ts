import { text } from '../../../../shared/schemas.ts';

export const VERSION_PATTERN = /^[A-Za-z\d]+([.+_-][A-Za-z\d]+)*$/;
export const MAX_VERSION_LENGTH = 64;

export const versionText = text(MAX_VERSION_LENGTH).regex(
  VERSION_PATTERN,
  'must be a version like 1.2.0 or 1.2.0-beta.1',
);

const WORD_RANKS: ReadonlyArray<readonly [string, number]> = [
  ['dev', 0],
  ['a', 1],
  ['b', 2],
  ['RC', 3],
  ['rc', 3],
  ['p', 5],
];
const [UNKNOWN_RANK, END_RANK, NUMBER_RANK] = [-1, 3.5, 4];

function rank(part: string | undefined): number {
  if (part === undefined) return END_RANK;
  if (/^\d/.test(part)) return NUMBER_RANK;
  return WORD_RANKS.find(([start]) => part.startsWith(start))?.[1] ?? UNKNOWN_RANK;
}

/** Orders versions as PHP's version_compare does, since that decides whether WordPress offers an update. */
export function compareVersions(a: string, b: string): number {
  const [left = [], right = []] = [a, b].map((version) => version.match(/\d+|[A-Za-z]+/g) ?? []);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [x, y] = [left[index], right[index]];
    const areNumbers = rank(x) === NUMBER_RANK && rank(y) === NUMBER_RANK;
    const difference = areNumbers ? Number(x) - Number(y) : rank(x) - rank(y);
    if (difference !== 0) return Math.sign(difference);
  }
  return 0;
}

/** Either may be empty. */
export const higherVersion = (a: string, b: string) => (b === '' || (a !== '' && compareVersions(a, b) >= 0) ? a : b);

export const isPrerelease = (version: string) => /(?<![a-z])(dev|alpha|beta|rc)(?![a-z])|\d[ab]\d/i.test(version);

/**
 * A PHP or WordPress version as one number, or 0 when it is not known. What follows the digits is dropped, as
 * WordPress does, so `8.2.7-1ubuntu` is 8.2.7 and `6.5-RC1` is 6.5.
 */
export function platformLevel(version = ''): number {
  const parts = /^\s*(?:v|php[ /-]?|wordpress[ /-]?)?(\d+)(?:\.(\d+))?(?:\.(\d+))?/i.exec(version);
  const part = (index: number) => Math.min(Number(parts?.[index] ?? 0), 999);
  return part(1) * 1_000_000 + part(2) * 1000 + part(3);
}
