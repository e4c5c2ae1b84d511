import type { Change } from '../../../platform/context.ts';
import { announce, type Entitlement, type Why } from '../../entitlements/index.ts';
import type { ServiceRequest } from './tables.ts';

export const REQUEST_EVENTS = {
  opened: 'service_request.opened',
  replied: 'service_request.replied',
  moved: 'service_request.status_changed',
  reprioritized: 'service_request.priority_changed',
  breached: 'service_request.breached',
  escalated: 'service_request.escalated',
};

/** What people wrote stays out of events and the timeline, which outlast the purge. */
export function announceRequest(
  change: Change,
  entitlement: Entitlement,
  request: ServiceRequest,
  event: string,
  why: Why,
) {
  const { id: request_id, status, priority } = request;
  return announce(change, entitlement, event, { ...why, details: { ...why.details, request_id, status, priority } });
}
