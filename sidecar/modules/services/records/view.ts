import { z } from 'zod';
import { type Holder, instantView } from '../held.ts';
import { type Service, STAGES } from './tables.ts';

export const serviceView = z.object({
  id: z.number(),
  entitlement: z.string(),
  title: z.string(),
  status: z.enum(['active', 'suspended', 'ended']),
  stage: z.enum(STAGES),
  description: z.string(),
  manager: z.string(),
  created_at: instantView,
});

export function presentService(service: Service, { entitlement, hasAccess }: Holder): z.infer<typeof serviceView> {
  const { id, stage, description, manager, created_at } = service;
  const hasEnded = entitlement.status === 'cancelled' || entitlement.class !== 'SVC';
  return {
    id,
    entitlement: entitlement.code,
    title: entitlement.title,
    status: hasEnded ? 'ended' : hasAccess ? 'active' : 'suspended',
    stage,
    description,
    manager,
    created_at: created_at.toISOString(),
  };
}
