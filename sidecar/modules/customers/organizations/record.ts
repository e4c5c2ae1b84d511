import type { Change } from '../../../platform/context.ts';

/** Writes the audit entry and publishes the event of that name. */
export async function record(change: Change, organizationId: number, type: string, details: Record<string, unknown>) {
  await change.audit(type, `organization:${organizationId}`, details);
  await change.publish(type, { organization_id: organizationId, ...details });
}
