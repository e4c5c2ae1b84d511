const LETTERS = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];

/** Unicode names these too, but they are groups, parts of countries or test codes. */
const NO_COUNTRIES = ['AC', 'CP', 'CQ', 'DG', 'EA', 'EU', 'EZ', 'IC', 'QO', 'TA', 'UN', 'XA', 'XB', 'ZZ'];

// An outdated code, like `UK`, is read as its successor.
const isCurrent = (code: string) => new Intl.Locale(`und-${code}`).region === code;

/** From WordPress's `pt_BR` or `de_DE_formal`. */
const languagesOf = (locale: string) => [/^[a-z]{2,3}(_[A-Z]{2}\b)?/.exec(locale)?.[0].replace('_', '-') ?? 'en', 'en'];

/** Every country, named and sorted in the site's language. */
export function countriesIn(locale: string): Array<{ code: string; name: string }> {
  const languages = languagesOf(locale);
  const names = new Intl.DisplayNames(languages, { type: 'region', fallback: 'none' });
  const { compare } = new Intl.Collator(languages);
  return LETTERS.flatMap((first) =>
    LETTERS.map((second) => ({ code: first + second, name: names.of(first + second) ?? '' })),
  )
    .filter(({ code, name }) => name && !NO_COUNTRIES.includes(code) && isCurrent(code))
    .sort((one, other) => compare(one.name, other.name));
}
