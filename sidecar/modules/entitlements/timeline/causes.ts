import type { Db } from '../../../platform/database/tables.ts';
import { subjectOf } from '../history.ts';
import type { Status } from '../lifecycle.ts';
import type { Entitlement, Suspension } from '../tables.ts';
import { type Entry, presentEntries, selectEntries } from './entries.ts';

const MAX_CANDIDATES = 100;
const MAX_WITHDRAWALS = 20;

const AMENDED = 'entitlement.amended';
export const EXPIRED = 'entitlement.expired';
const STOPPED = ['subscription.end_requested', 'entitlement.cancellation_scheduled', 'entitlement.renewal_declined'];
const BEHIND_EXPIRY = [EXPIRED, AMENDED, 'entitlement.renewal_reverted', 'entitlement.payment_failed', ...STOPPED];

/** The earlier entries that each of these makes moot. */
const UNDOES: Record<string, string[]> = {
  'entitlement.renewed': BEHIND_EXPIRY,
  'entitlement.cancellation_withdrawn': STOPPED,
  'entitlement.renewal_reopened': STOPPED,
};

async function newest(db: Db, entitlement: Entitlement, actions: string[], limit = MAX_CANDIDATES): Promise<Entry[]> {
  const entries = selectEntries(db, [subjectOf(entitlement)]).where('action', 'in', actions);
  return presentEntries(db, await entries.orderBy('id', 'desc').limit(limit).execute());
}

/** What set the date that ran out, and what kept it from being renewed: the latest of each kind that still stands. */
async function behindExpiry(db: Db, entitlement: Entitlement): Promise<Entry[]> {
  const settled = new Set(Object.keys(UNDOES));
  const causes = [];
  for (const entry of await newest(db, entitlement, [...BEHIND_EXPIRY, ...settled])) {
    const { action, details } = entry;
    if (action === AMENDED && !('expires_at' in details)) continue;
    if (!settled.has(action)) causes.push(entry);
    for (const moot of [action, ...(UNDOES[action] ?? [])]) settled.add(moot);
  }
  return causes;
}

/** The entries that led to the status, newest first. */
export async function causesOf(db: Db, entitlement: Entitlement, status: Status, suspensions: Suspension[]) {
  if (status === 'active') return [];
  if (status === 'expired') return behindExpiry(db, entitlement);
  if (status === 'cancelled') {
    const earlier = entitlement.cancel_reason === 'lapsed' ? await behindExpiry(db, entitlement) : [];
    const cancellation = await newest(db, entitlement, ['entitlement.cancelled'], 1);
    // The lapse's own entry says that it expired.
    const why = earlier.filter(({ action, id }) => action !== EXPIRED && id < (cancellation[0]?.id ?? 0));
    return [...cancellation, ...why];
  }
  const entries = await newest(db, entitlement, ['entitlement.suspended', 'entitlement.suspension_added']);
  return suspensions.flatMap(
    ({ reason, ref }) => entries.find(({ details }) => details.reason === reason && details.ref === ref) ?? [],
  );
}

const BEHIND_PROVISIONING: Record<Entitlement['provisioning'], string | undefined> = {
  awaiting_approval: 'entitlement.approval_requested',
  rejected: 'entitlement.provisioning_rejected',
  waiting: 'entitlement.provisioning_run',
  retrying: 'entitlement.provisioning_delayed',
  failed: 'entitlement.provisioning_failed',
  unmapped: 'entitlement.provisioning_run',
  done: undefined,
};

/** The entry that says why it is not fully set up, if it is not. */
export async function provisioningCauses(db: Db, entitlement: Entitlement): Promise<Entry[]> {
  const action = BEHIND_PROVISIONING[entitlement.provisioning];
  return action ? newest(db, entitlement, [action], 1) : [];
}

const WITHDRAWALS = [
  'license.key_regenerated',
  'license.site_deactivated',
  'entitlement.key_withheld',
  'entitlement.reclassified',
  'organization.member_changed',
  'organization.member_removed',
];

/** What may have cut off one site or one person, and left the status as it was. */
export async function withdrawalsOf(db: Db, { organization_id }: Entitlement, subjects: string[]): Promise<Entry[]> {
  const team = organization_id === null ? [] : [`organization:${organization_id}`];
  const rows = await selectEntries(db, [...subjects, ...team])
    .where((eb) => {
      const isMoved = eb.or(['customer_id', 'organization_id'].map((name) => eb('details', 'like', `%"${name}":%`)));
      return eb.or([eb('action', 'in', WITHDRAWALS), eb('action', '=', AMENDED).and(isMoved)]);
    })
    .orderBy('id', 'desc')
    .limit(MAX_WITHDRAWALS)
    .execute();
  return presentEntries(db, rows);
}
