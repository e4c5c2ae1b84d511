import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { httpUrl, text, wholeNumber } from '../../../../shared/schemas.ts';
import { type ImportedProduct, MAX_ACTIVATION_LIMIT, versionText } from '../../../modules/licensing/index.ts';
import { quoted } from '../row-errors.ts';
import { type Row, textOf } from './tables.ts';

/** PHP writes an empty object as `[]`, and a list with gaps as an object. */
export const objectOf = (value: unknown): Row => (typeof value === 'object' ? { ...value } : {});

const validityUnit = z.enum([...PERIOD_UNITS, 'lifetime']);
const keyPool = z
  .string()
  .transform((keys) => [...new Set(keys.split(/[\s,]+/).filter(Boolean))])
  .pipe(z.array(z.string().regex(/^[!-~]{1,192}$/)));

/** Reads a product's `license_settings`. A field that cannot be used is left out, with a warning. */
export function readLicensing(json: Row, changelog: string, warn: (message: string) => void) {
  function field<Output>(name: string, value: unknown, schema: z.ZodType<Output>): Output | undefined {
    if (textOf(value) === '') return undefined;
    const { data } = schema.safeParse(textOf(value));
    const shown = name === 'license_keys' || name === 'changelog' ? name : `${name} ${quoted(value)}`;
    if (data === undefined) warn(`The setting ${shown} is not valid, and is left out.`);
    return data;
  }

  const wp = objectOf(json.wp);
  const terms = Object.entries(objectOf(json.variations)).flatMap(([key, entry]) => {
    const { variation_id = key, activation_limit, validity } = objectOf(entry);
    const id = field('variation_id', variation_id, wholeNumber(0));
    const limit = field('activation_limit', textOf(activation_limit) || 0, wholeNumber(0, MAX_ACTIVATION_LIMIT));
    const unit = field('validity.unit', objectOf(validity).unit, validityUnit);
    const value = field('validity.value', objectOf(validity).value, wholeNumber(0, 5000)) || 1;
    if (id === undefined || limit === undefined || !unit) return [];
    return [{ variation_id: id, activation_limit: limit, validity: { unit, value } }];
  });
  return {
    settings: {
      enabled: json.enabled === 'yes',
      version: field('version', json.version, versionText) ?? '',
      prefix: field('prefix', json.prefix, text(64).regex(/^\P{C}*$/u)) ?? '',
      changelog: field('changelog', changelog || json.changelog, text(500_000)) ?? '',
      is_wp: wp.is_wp !== 'no',
      readme_url: field('readme_url', wp.readme_url, httpUrl) ?? '',
      banner_url: field('banner_url', wp.banner_url, httpUrl) ?? '',
      icon_url: field('icon_url', wp.icon_url, httpUrl) ?? '',
      required_php: field('required_php', wp.required_php, versionText) ?? '',
      required_wp: field('required_wp', wp.required_wp, versionText) ?? '',
    },
    terms,
    keyPool: field('license_keys', json.license_keys, keyPool) ?? [],
  } satisfies ImportedProduct['licensing'];
}
