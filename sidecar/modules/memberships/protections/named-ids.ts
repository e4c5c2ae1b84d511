import { type Resource, WILDCARD } from '../resource.ts';

const SPECIAL_PAGE =
  /^(search|author(:[1-9]\d{0,14})?|date|post_type_archive(:[a-z0-9_-]{1,20})?|front_page|blog_page)$/;

/** The plugin runs it with PCRE, so only what JavaScript reads in the same way is let in. */
function faultOfRegex(source: string): string | undefined {
  const letter = source.replaceAll('\\\\', '').match(/\\(?![dDwWsSbB])[a-zA-Z0-9]/)?.[0];
  if (letter) return `has ${letter}, but the only escaped letters are \\d, \\w, \\s, \\b and their capitals`;
  const plain = source.replace(/\\(.)/gs, (whole, sign: string) =>
    /[a-z]/i.test(sign) ? whole : `\\u{${sign.codePointAt(0)?.toString(16)}}`,
  );
  if (/\(\?(?![:=!])/.test(plain)) return 'has a kind of group other than (…), (?:…), (?=…) and (?!…)';
  if (/\[\^?\]|\[([:.=]).*\1\]/.test(plain)) return 'has an empty or named character class';
  if (/\{(\d*,)?\d{4,}/.test(plain.replace(/\\u\{\w+\}/g, ''))) return 'repeats something more than 999 times';
  try {
    new RegExp(plain, 'u');
  } catch (error) {
    return `is not a valid regular expression: ${String(error).split(': ').at(-1)?.toLowerCase()}`;
  }
  return undefined;
}

export function faultOfPattern(pattern: string): string | undefined {
  if (/\p{Cc}/u.test(pattern)) return 'must not have control characters';
  if (pattern.startsWith('~')) {
    return /^~.+~$/.test(pattern) ? faultOfRegex(pattern.slice(1, -1)) : 'must be a regular expression between two ~';
  }
  if (!/^\/(?!\/)/.test(pattern)) return 'must be a path like /club, a prefix like /club/*, or a ~regular expression~';
  if (/[?#]/.test(pattern)) return 'must be a path alone, without ? or #';
  return pattern.replace(/\/\*$/, '').includes('*') ? 'can have * only as its last part, like /club/*' : undefined;
}

/** Why the id names no URL pattern or special page. */
export function faultOfNamedId({ resource_type, resource_id }: Resource): string | undefined {
  if (resource_id === WILDCARD) return undefined;
  if (resource_type === 'url_pattern') return faultOfPattern(resource_id);
  if (resource_type !== 'special_page' || SPECIAL_PAGE.test(resource_id)) return undefined;
  return 'must be search, author, author:ID, date, post_type_archive, post_type_archive:TYPE, front_page, blog_page or *';
}
