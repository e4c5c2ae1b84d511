import type { License } from '../tables.ts';
import { digest } from './digests.ts';
import type { ImportedLicense } from './import-row.ts';

/** What a repeat can change, in a form that is stored and compared. */
export interface Terms {
  status?: ImportedLicense['status'];
  activation_limit?: number;
  expires_at?: number | null;
  variation_id?: number;
  subscription_id?: number;
  customer?: string;
}

export function givenTerms(license: ImportedLicense): Terms {
  const { status, activation_limit, expires_at, variation_id, subscription_id, customer } = license;
  return {
    status,
    activation_limit,
    expires_at: expires_at?.getTime() ?? null,
    variation_id,
    subscription_id,
    customer: customer && digest(customer.email),
  };
}

export function storedTerms(license: License, email: string | undefined): Terms {
  const { status, activation_limit, expires_at, variation_id, subscription_id } = license;
  return {
    status: status === 'active' || status === 'inactive' ? 'usable' : status,
    activation_limit,
    expires_at: expires_at?.getTime() ?? null,
    variation_id,
    subscription_id: subscription_id ?? undefined,
    customer: email && digest(email),
  };
}

/** A field follows the source unless it was also changed here. Disabling wins, whichever side did it. */
export function planTerms(imported: Terms, given: Terms, stored: Terms) {
  const changes: Terms = {};
  const warnings: string[] = [];
  for (const field of Object.keys(given) as Array<keyof Terms>) {
    const value = given[field];
    if (value === undefined || value === imported[field] || value === stored[field]) continue;
    if (field === 'status' && stored.status === 'disabled') {
      warnings.push('The licence is disabled here, and an import never enables one.');
    } else if (stored[field] === imported[field] || value === 'disabled') {
      Object.assign(changes, { [field]: value });
    } else {
      warnings.push(`${field} has changed both in the source and here. The value here is kept.`);
    }
  }
  return { changes, warnings };
}
