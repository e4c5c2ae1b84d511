import { z } from 'zod';
import { formatGmt } from '../../../../shared/calendar.ts';
import { decisionOf, decisionView, type Policies } from '../../../../shared/policies/index.ts';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import { policiesOf } from '../../policies/index.ts';
import { givesAccess, graceEnd } from '../access.ts';
import { ENTITLEMENT_STATUSES, type Status, statusAt } from '../lifecycle.ts';
import { milestonesOf } from '../milestones.ts';
import { suspensionsOf } from '../suspensions.ts';
import type { Entitlement, Suspension } from '../tables.ts';
import { causesOf, EXPIRED, provisioningCauses, withdrawalsOf } from './causes.ts';
import { type Entry, entryView } from './entries.ts';
import { SUSPENSIONS } from './summaries.ts';

export const accessView = z.object({
  allowed: z.boolean(),
  status: z.enum(ENTITLEMENT_STATUSES),
  explanation: z.string(),
  causes: z.array(entryView).describe('The entries that led to this status'),
  decided_by: z.array(decisionView),
  withdrawals: z.array(entryView).describe('The latest entries that may have cut off one site or one person'),
  next: z
    .array(z.object({ kind: z.string(), at: timestamp, decided_by: z.array(decisionView) }))
    .describe('What time alone will bring'),
});

const utc = (instant: Date | null) => `${instant && formatGmt(instant)} UTC`;

interface Facts {
  now: Date;
  entitlement: Entitlement;
  policies: Policies;
  suspensions: Suspension[];
  causes: Entry[];
}

const summariesOf = (entries: Entry[]) => entries.map(({ summary }) => summary);

const EXPLANATIONS: Record<Status, (facts: Facts) => string> = {
  active: ({ entitlement: { expires_at }, now }) => {
    if (!expires_at) return 'It is active, and never expires.';
    return expires_at < now
      ? 'It is active while its renewal is being collected.'
      : `It is active until ${utc(expires_at)}.`;
  },
  cancelled: ({ causes }) =>
    summariesOf(causes).join(' ') || 'It was cancelled in the system that it was imported from.',
  suspended: ({ suspensions }) =>
    suspensions
      .map(({ reason, since }) => `It is suspended since ${utc(since)}, because ${SUSPENSIONS[reason]}.`)
      .join(' '),
  expired: ({ now, entitlement, policies, causes }) => {
    const tense = givesAccess(now, entitlement, policies) ? 'end' : 'ended';
    const dates = `It expired at ${utc(entitlement.expires_at)}. Its grace days ${tense} at ${utc(graceEnd(entitlement, policies))}.`;
    return [dates, ...summariesOf(causes.filter(({ action }) => action !== EXPIRED))].join(' ');
  },
};

/** `faults` are what its resources say against themselves. They matter only while the entitlement is in order. */
export async function explainAccess(
  context: Context,
  entitlement: Entitlement,
  { subjects, faults }: { subjects: string[]; faults: string[] },
): Promise<z.infer<typeof accessView>> {
  const { db, now } = context;
  const [policies, suspensions] = [await policiesOf(db, entitlement), await suspensionsOf(db, [entitlement.id])];
  const status = statusAt(now, entitlement);
  const causes = await causesOf(db, entitlement, status, suspensions);
  const isInOrder = givesAccess(now, entitlement, policies);
  const isDelivered = entitlement.provisioning === 'done' || entitlement.provisioning === 'unmapped';
  const undelivered = isDelivered ? [] : [`It is not fully set up: its provisioning is ${entitlement.provisioning}.`];
  const setUp = isInOrder ? await provisioningCauses(db, entitlement) : [];
  const obstacles = isInOrder ? [...undelivered, ...faults] : [];
  const grace = status === 'expired' ? [decisionOf(policies.renewal.grace_days_post_expiry)] : [];
  return {
    allowed: isInOrder && obstacles.length === 0,
    status,
    explanation: [
      EXPLANATIONS[status]({ now, entitlement, policies, suspensions, causes }),
      ...obstacles,
      ...summariesOf(setUp),
    ].join(' '),
    causes: [...causes, ...setUp],
    decided_by: [...[...causes, ...setUp].flatMap(({ decided_by }) => decided_by), ...grace],
    withdrawals: await withdrawalsOf(db, entitlement, subjects),
    next: milestonesOf(entitlement, suspensions, policies).map(({ kind, at, decidedBy }) => ({
      kind,
      at: at.toISOString(),
      decided_by: decidedBy.map(decisionOf),
    })),
  };
}
