import { z } from 'zod';
import { iso } from '../../../shared/calendar.ts';
import { entitlementClass } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import { CANCEL_REASONS, ENTITLEMENT_STATUSES, statusAt } from './lifecycle.ts';
import type { Provisioner } from './provisioner.ts';
import { type Entitlement, PROVISIONING_STATES, RENEWAL_MODES } from './tables.ts';

// Any date that can be stored must be presentable, so its format is described and not checked.
const timestamp = z.string().meta({ format: 'date-time' });

export const entitlementView = z.object({
  code: z.string(),
  class: entitlementClass,
  status: z.enum(ENTITLEMENT_STATUSES),
  cancel_reason: z.enum(CANCEL_REASONS).nullable(),
  provisioning: z.enum(PROVISIONING_STATES),
  customer_id: z.number().nullable(),
  organization_id: z.number().nullable(),
  billing_entity: z.string().nullable(),
  product_id: z.number(),
  variation_id: z.number(),
  title: z.string(),
  quantity: z.number(),
  order: z.string().nullable(),
  starts_at: timestamp,
  expires_at: timestamp.nullable(),
  subscription: z.string().nullable(),
  renewal: z.enum(RENEWAL_MODES).describe('`ending` when its subscription will not charge again'),
  suspended_at: timestamp.nullable(),
  cancelled_at: timestamp.nullable(),
  purged_at: timestamp.nullable(),
  created_at: timestamp,
});

export function presentEntitlement(now: Date, entitlement: Entitlement): z.infer<typeof entitlementView> {
  // Parsing drops the columns that are not shown.
  return entitlementView.parse({
    ...entitlement,
    status: statusAt(now, entitlement),
    order: entitlement.order_ref,
    subscription: entitlement.subscription_ref,
    starts_at: iso(entitlement.starts_at),
    expires_at: iso(entitlement.expires_at),
    suspended_at: iso(entitlement.suspended_at),
    cancelled_at: iso(entitlement.cancelled_at),
    purged_at: iso(entitlement.purged_at),
    created_at: iso(entitlement.created_at),
  });
}

/** The view with what each provisioner holds. */
export function viewWithResources(provisioners: Provisioner[]): z.ZodType<z.infer<typeof entitlementView>> {
  const resources = Object.fromEntries(provisioners.map(({ field, view }) => [field, z.array(view)]));
  return entitlementView.extend(resources as object);
}

export async function presentWithResources(context: Context, provisioners: Provisioner[], rows: Entitlement[]) {
  if (rows.length === 0) return [];
  const views = new Map(rows.map((row) => [row.id, presentEntitlement(context.now, row)]));
  for (const provisioner of provisioners) {
    const held = await provisioner.list(context, [...views.keys()]);
    for (const [id, view] of views) {
      const resources = held.filter(({ entitlementId }) => entitlementId === id).map(({ resource }) => resource);
      Object.assign(view, { [provisioner.field]: resources });
    }
  }
  return [...views.values()];
}
