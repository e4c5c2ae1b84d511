import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { statusAt } from '../../entitlements/index.ts';
import { type Holder, instantView } from '../held.ts';
import { type Contract, TERMINATION_REASONS } from './tables.ts';

export const contractView = z.object({
  id: z.number(),
  entitlement: z.string(),
  title: z.string(),
  status: z.enum(['active', 'suspended', 'expired', 'terminated']),
  terms: z.string(),
  document_url: z.string().nullable(),
  customer_id: z.number().nullable(),
  organization_id: z.number().nullable(),
  billing_entity: z.string().nullable(),
  starts_at: instantView,
  ends_at: instantView.nullable(),
  terminated_at: instantView.nullable(),
  termination_reason: z.enum(TERMINATION_REASONS).nullable(),
});

export function presentContract(contract: Contract, { entitlement }: Holder, now: Date): z.infer<typeof contractView> {
  const status = statusAt(now, entitlement);
  // Parsing drops the columns that are not shown.
  return contractView.parse({
    ...contract,
    entitlement: entitlement.code,
    status: contract.terminated_at || status === 'cancelled' ? 'terminated' : status,
    starts_at: iso(contract.starts_at),
    ends_at: iso(contract.ends_at),
    terminated_at: iso(contract.terminated_at),
  });
}
