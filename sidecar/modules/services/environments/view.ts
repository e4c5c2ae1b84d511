import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { type Holder, instantView } from '../held.ts';
import { ENVIRONMENT_STATUSES, type Environment, type EnvironmentStatus } from './tables.ts';

export function environmentStatus(environment: Environment, { entitlement, hasAccess }: Holder): EnvironmentStatus {
  if (environment.removed_at) return 'removed';
  if (entitlement.status === 'cancelled' || entitlement.class !== 'ENV') return 'decommissioning';
  if (!environment.configured_at) return 'pending';
  return hasAccess ? 'active' : 'suspended';
}

export const environmentView = z.object({
  id: z.number(),
  entitlement: z.string(),
  title: z.string(),
  status: z.enum(ENVIRONMENT_STATUSES),
  url: z.string().nullable(),
  admin_url: z.string().nullable(),
  platform: z.string(),
  uptime_target: z.string(),
  configured_at: instantView.nullable(),
  created_at: instantView,
});

/** What the customer may see. Its addresses are given only while it is active. */
export function presentEnvironment(environment: Environment, holder: Holder): z.infer<typeof environmentView> {
  const status = environmentStatus(environment, holder);
  return {
    id: environment.id,
    entitlement: holder.entitlement.code,
    title: holder.entitlement.title,
    status,
    url: status === 'active' ? environment.url : null,
    admin_url: status === 'active' ? environment.admin_url : null,
    platform: environment.platform,
    uptime_target: holder.policies.sla.uptime_target.value,
    configured_at: iso(environment.configured_at),
    created_at: environment.created_at.toISOString(),
  };
}

export const sellersEnvironmentView = environmentView.extend({
  server: z.string(),
  notes: z.string(),
  removed_at: instantView.nullable(),
});

export function presentToSeller(environment: Environment, holder: Holder): z.infer<typeof sellersEnvironmentView> {
  const { url, admin_url, server, notes, removed_at } = environment;
  return { ...presentEnvironment(environment, holder), url, admin_url, server, notes, removed_at: iso(removed_at) };
}
