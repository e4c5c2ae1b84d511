import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { findProduct } from '../../catalog/index.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { readLicensingRules } from '../rules.ts';
import type { LicenseSettings } from './license-settings.ts';
import { type LicenseTerms, termsFor, variationTerms } from './terms.ts';

const DEFAULT_VALIDITY_FILTER = 'fluent_cart/license/default_validity_by_variation';
const EXPIRY_FILTER = 'fluent_cart/license/expiration_date_by_variation';

const LAST_STORABLE_SECOND = Date.UTC(9999, 11, 31) / 1000;

const validity = z.object({ unit: z.enum([...PERIOD_UNITS, 'lifetime']), value: wholeNumber(1, 5000) });

const expiry = z.union([
  z.literal([false, null, 0]).transform(() => null),
  wholeNumber(1, LAST_STORABLE_SECOND).transform((seconds) => new Date(seconds * 1000)),
]);

type Purchase = Pick<Entitlement, 'product_id' | 'variation_id' | 'quantity' | 'starts_at'>;

/** The seats and expiry that a purchase or a renewal buys. A filter's nonsense is ignored, so that no sale fails on it. */
export async function termsOfSale(
  change: Change,
  settings: LicenseSettings,
  purchase: Purchase,
): Promise<LicenseTerms> {
  const { timeZone } = await change.site();
  const { sale_filters = [] } = await readLicensingRules(change.db);
  if (sale_filters.length === 0) return termsFor(settings, purchase, timeZone);

  const { product_id, variation_id } = purchase;
  const title = (await findProduct(change.db, product_id))?.variations.find(({ id }) => id === variation_id)?.title;
  const context = { variation: { id: variation_id, post_id: product_id, variation_title: title ?? '' }, trial_days: 0 };
  const filtered = async <Value>(hook: string, value: unknown, schema: z.ZodType<Value>, usual: Value) =>
    sale_filters.includes(hook) ? schema.catch(usual).parse(await change.filter(hook, value, context)) : usual;

  let sold = variationTerms(settings, variation_id);
  if (!settings.variations.includes(sold)) {
    sold = { ...sold, validity: await filtered(DEFAULT_VALIDITY_FILTER, sold.validity, validity, sold.validity) };
  }
  const terms = termsFor({ ...settings, variations: [sold] }, purchase, timeZone);
  const timestamp = terms.expires_at ? Math.floor(terms.expires_at.getTime() / 1000) : false;
  return { ...terms, expires_at: await filtered(EXPIRY_FILTER, timestamp, expiry, terms.expires_at) };
}
