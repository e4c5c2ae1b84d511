import { z } from 'zod';
import { formatGmt } from '../../../../shared/calendar.ts';
import type { NamedLicense } from './queries.ts';

export const gmtTime = z.string().describe('In GMT, like 2026-01-15 00:00:00');

/** FluentCart's licence, with our entitlement's code and the product's names added. */
export const licenseView = z.object({
  id: z.number(),
  status: z.enum(['active', 'inactive', 'expired', 'disabled']),
  limit: z.number(),
  activation_count: z.number(),
  license_key: z.string(),
  product_id: z.number(),
  product_title: z.string(),
  variation_id: z.number(),
  variation_title: z.string(),
  order_id: z.number().nullable(),
  parent_id: z.null(),
  subscription_id: z.number().nullable(),
  customer_id: z.number().nullable(),
  entitlement_code: z.string(),
  expiration_date: gmtTime.nullable(),
  created_at: gmtTime,
  updated_at: gmtTime,
});
type LicenseView = z.infer<typeof licenseView>;

// Sellers see `expired` from the date on, although buyers' sites are told `valid` through the grace period.
function listedStatus(now: Date, { status, is_held, expires_at }: NamedLicense): LicenseView['status'] {
  return status !== 'disabled' && (is_held || (expires_at && expires_at < now)) ? 'expired' : status;
}

export function presentLicense(now: Date, license: NamedLicense): LicenseView {
  const { entitlement_id: _entitlement, product_url: _url, is_held: _held, grace_days: _grace, ...shown } = license;
  const { activation_limit, expires_at, carried_until: _carried, ...fields } = shown;
  return {
    ...fields,
    status: listedStatus(now, license),
    limit: activation_limit,
    parent_id: null,
    expiration_date: expires_at && formatGmt(expires_at),
    created_at: formatGmt(license.created_at),
    updated_at: formatGmt(license.updated_at),
  };
}
