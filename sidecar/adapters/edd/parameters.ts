import { unescape as percentDecode } from 'node:querystring';
import { z } from 'zod';
import { reportedVersions } from '../../modules/licensing/index.ts';
import { validate } from '../../platform/validate.ts';
import { type Fields, type LicenseCall, textField } from '../license-calls/index.ts';

/** Clients send PHP's false, which a form spells 0, for what they do not have. */
const optionalText = (description: string) => textField(description).transform((text) => (text === '0' ? '' : text));

const eddParameters = z.object({
  license: optionalText('The licence key'),
  url: optionalText("The buyer's site"),
  item_id: optionalText("The product's id, old or new"),
  item_name: optionalText("The product's name"),
  name: optionalText('What the oldest clients call item_name'),
  slug: optionalText("The plugin's name in WordPress"),
  version: optionalText("The site's version of the product"),
  php_version: optionalText("The site's PHP version"),
  wp_version: optionalText("The site's WordPress version"),
  beta: optionalText('1 asks for beta releases too'),
});

export type EddRequest = ReturnType<typeof readRequest>;

export function readRequest({ userAgent }: LicenseCall, fields: Fields) {
  const given = validate(eddParameters, fields, 'parameters');
  return {
    key: given.license,
    // WordPress calls itself `WordPress/6.5; https://example.com`.
    url: given.url || (/; *(https?:\/\/[^\s;]+)/i.exec(userAgent)?.[1] ?? ''),
    itemId: /^\d{1,15}$/.test(given.item_id) ? Number(given.item_id) : 0,
    // EDD's sample code encodes it before WordPress encodes it again.
    itemName: percentDecode(given.item_name || given.name),
    slug: given.slug,
    versions: reportedVersions(given.php_version, given.wp_version, given.version),
    wantsBeta: ['1', 'true', 'yes'].includes(given.beta),
  };
}

export const admitRequest = (call: LicenseCall, { key, url }: EddRequest) => call.admit({ key, hash: '' }, url);
