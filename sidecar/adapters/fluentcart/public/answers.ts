import { z } from 'zod';
import { formatGmt } from '../../../../shared/calendar.ts';
import type { Product } from '../../../modules/catalog/index.ts';
import type { CalledLicense, Caller } from '../../../modules/licensing/index.ts';
import type { Answer, LicenseCall } from '../../license-calls/index.ts';
import type { LicenseParameters } from './parameters.ts';

/** Answers a caller who has been admitted. */
export type Verdict = (call: LicenseCall, parameters: LicenseParameters, caller: Caller) => Promise<Answer>;

/** Shipped clients show these messages and act on these types, so both are FluentCart's, word for word. */
export type Failure = readonly [errorType: string, message: string];

export const failureAnswer = z.object({ success: z.boolean(), message: z.string(), error_type: z.string() });

export const refused = ([error_type, message]: Failure): Answer => ({
  status: 422,
  json: { success: false, message, error_type },
});

/** A check's verdict comes with a 200: clients ignore other statuses and would keep a revoked licence. */
export const checkRefused = ([error_type, message]: Failure): Answer => ({
  status: 200,
  json: { success: true, status: 'invalid', error_type, message },
});

export const licenseAnswer = z.object({
  success: z.literal(true),
  status: z.enum(['valid', 'expired', 'invalid', 'deactivated']),
  activation_limit: z.number().describe('0 for any number of sites'),
  activations_count: z.number(),
  expiration_date: z.string().describe('In GMT, or "lifetime"'),
  product_id: z.number(),
  variation_id: z.number(),
  variation_title: z.string(),
  product_title: z.string(),
  created_at: z.string(),
  updated_at: z.string(),
  license_key: z.string().optional().describe('Not in a deactivation'),
  activation_hash: z.string().optional().describe('Not in a deactivation'),
  renew_url: z.string().optional().describe('In checks'),
  is_expired: z.boolean().optional().describe('In checks'),
});
type LicenseAnswer = z.infer<typeof licenseAnswer>;

export function describeLicense(
  license: CalledLicense,
  product: Product | undefined,
  status: LicenseAnswer['status'],
  more: Partial<LicenseAnswer> = {},
): Answer {
  const json: LicenseAnswer = {
    success: true,
    status,
    activation_limit: license.activation_limit,
    activations_count: license.activation_count,
    expiration_date: license.expires_at ? formatGmt(license.expires_at) : 'lifetime',
    product_id: license.product_id,
    variation_id: license.variation_id,
    variation_title: product?.variations.find(({ id }) => id === license.variation_id)?.title ?? '',
    product_title: product?.title ?? '',
    created_at: formatGmt(license.created_at),
    updated_at: formatGmt(license.updated_at),
    ...more,
  };
  return { status: 200, json };
}
