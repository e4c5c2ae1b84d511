import { type Decision, decisionOf } from '../../../shared/policies/index.ts';
import type { Change } from '../../platform/context.ts';
import type { Entitlement } from './tables.ts';
import { presentEntitlement } from './view.ts';

/** What the timeline says of a step, besides who took it. */
export interface Why {
  /** A sentence for support, like "Dispute dp_1 was opened." */
  because?: string;
  decidedBy?: Decision[];
  details?: Record<string, unknown>;
}

export const subjectOf = ({ code }: Pick<Entitlement, 'code'>) => `entitlement:${code}`;

/** Adds an entry to the entitlement's timeline. */
export function note(change: Change, entitlement: Pick<Entitlement, 'code'>, action: string, why: Why = {}) {
  const { because, decidedBy, details } = why;
  return change.audit(action, subjectOf(entitlement), { ...details, because, decided_by: decidedBy?.map(decisionOf) });
}

/** Adds an entry to the timeline, and publishes an event of that name with the entitlement and the details. */
export async function announce(change: Change, entitlement: Entitlement, type: string, why: Why = {}): Promise<void> {
  await note(change, entitlement, type, why);
  await change.publish(type, { ...why.details, entitlement: presentEntitlement(change.now, entitlement) });
}
