import { z } from 'zod';
import { timestamp } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import { findCustomer } from '../customers/index.ts';
import type { Provisioner } from './provisioner.ts';
import type { Entitlement } from './tables.ts';
import { entitlementView, presentEntitlement } from './view.ts';

export const exportView = z.object({
  exported_at: timestamp,
  entitlement: entitlementView,
  customer: z.object({ email: z.string(), first_name: z.string(), last_name: z.string() }).nullable(),
  resources: z.record(z.string(), z.array(z.unknown())),
});

/** All that the given provisioners keep for the entitlement. */
export async function exportEntitlement(
  context: Context,
  provisioners: Provisioner[],
  entitlement: Entitlement,
): Promise<z.infer<typeof exportView>> {
  const { db, now } = context;
  const resources: Record<string, unknown[]> = {};
  for (const provisioner of provisioners) {
    resources[provisioner.field] =
      (await provisioner.exportData?.(context, entitlement)) ??
      (await provisioner.list(context, [entitlement.id])).map(({ resource }) => resource);
  }
  const customer = entitlement.customer_id === null ? undefined : await findCustomer(db, entitlement.customer_id);
  return {
    exported_at: now.toISOString(),
    entitlement: presentEntitlement(now, entitlement),
    customer: exportView.shape.customer.parse(customer ?? null),
    resources,
  };
}
