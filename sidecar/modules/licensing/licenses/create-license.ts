import { z } from 'zod';
import { parseInstant } from '../../../../shared/calendar.ts';
import { emailAddress, recordId, text, wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField } from '../../../platform/errors.ts';
import { findProduct, isBundle, type Product } from '../../catalog/index.ts';
import { ensureCustomer } from '../../customers/index.ts';
import { createEntitlement, type Provisioner, provisionEntitlement, waiveApprovals } from '../../entitlements/index.ts';
import { DEFAULT_SETTINGS, findLicenseSettings } from '../products/license-settings.ts';
import { termsOfSale } from '../products/sale-terms.ts';
import { MAX_ACTIVATION_LIMIT } from '../products/terms.ts';
import { issueLicense } from './issue-license.ts';
import type { NamedLicense } from './queries.ts';
import { mailKeyOnce } from './request-mail.ts';

export const newLicense = z.strictObject({
  product_id: recordId,
  variation_id: wholeNumber(0).optional().describe('Needed when the product has several'),
  email: emailAddress,
  first_name: text(255).optional(),
  last_name: text(255).optional(),
  limit: wholeNumber(0, MAX_ACTIVATION_LIMIT)
    .optional()
    .describe("0 for any number of sites. Default: the variation's"),
  expiration_date: text(40).nullable().optional().describe('Null or "lifetime" for none. Default: from the variation'),
  send_email: z.boolean().default(false),
});

function chooseVariation({ id, variations }: Product, requested: number | undefined): number {
  const ids = variations.map((variation) => variation.id);
  const chosen = requested ?? (ids.length === 1 ? ids[0] : undefined);
  if (chosen !== undefined && ids.includes(chosen)) return chosen;
  throw invalidField('variation_id', `must be a variation of product ${id}: ${ids.join(', ')}`);
}

function parseExpiry(input: string | null, timeZone: string): Date | null {
  if (input === null || input === 'lifetime') return null;
  const expiry = parseInstant(input, timeZone);
  if (!expiry) throw invalidField('expiration_date', 'must be like 2030-01-31 or 2030-01-31 12:00:00, or "lifetime"');
  return expiry;
}

/** A licence without an order. It hangs on an entitlement like any other. */
export async function createLicense(
  change: Change,
  provisioners: Provisioner[],
  input: z.infer<typeof newLicense>,
): Promise<NamedLicense> {
  const product = await findProduct(change.db, input.product_id);
  if (!product)
    throw invalidField('product_id', `is not a known product; add it with PUT /v1/products/${input.product_id}`);
  if (isBundle(product))
    throw invalidField('product_id', 'is a bundle, which has no key; issue one for each of its items');
  const { timeZone } = await change.site();
  const purchase = { variation_id: chooseVariation(product, input.variation_id), quantity: 1, starts_at: change.now };
  const settings = (await findLicenseSettings(change.db, product.id)) ?? DEFAULT_SETTINGS;
  const usual = await termsOfSale(change, settings, { ...purchase, product_id: product.id });
  const terms = {
    activation_limit: input.limit ?? usual.activation_limit,
    expires_at: input.expiration_date === undefined ? usual.expires_at : parseExpiry(input.expiration_date, timeZone),
  };

  const buyer = { email: input.email, firstName: input.first_name, lastName: input.last_name };
  const customerId = await ensureCustomer(change, buyer);
  const entitlement = await createEntitlement(change, {
    ...purchase,
    class: product.class,
    customer_id: customerId,
    product_id: product.id,
    title: product.title,
  });
  const license = await issueLicense(change, entitlement, settings.prefix, terms);
  await waiveApprovals(change, entitlement);
  await provisionEntitlement(change, provisioners, entitlement);
  if (input.send_email) await mailKeyOnce(change, license.id, customerId);
  return license;
}
