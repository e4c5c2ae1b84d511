import type { Period } from '../../../../shared/calendar.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { offersFor } from '../../credits/index.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { licensedAmong } from '../../licensing/index.ts';
import { selectSources } from '../grants/queries.ts';
import { isTrial, type Source, sourceOf } from '../grants/source.ts';

const CLASSES_WITH_MORE: Entitlement['class'][] = ['PLG', 'ENV', 'SVC', 'AFL'];

/** Its sources, if plans are all that the entitlement gives. */
export async function soleSourcesOf(db: Db, entitlement: Entitlement): Promise<Source[]> {
  const { id } = entitlement;
  if (CLASSES_WITH_MORE.includes(entitlement.class)) return [];
  const rows = await selectSources(db).where('entitlement_id', '=', id).execute();
  const hasMore =
    rows.length > 0 && ((await licensedAmong(db, [id])).size > 0 || (await offersFor(db, entitlement)).length > 0);
  return hasMore ? [] : rows.map(sourceOf);
}

/** The renewal policy's grace days then give no access, so a late payment must not count from the old date. */
export const givesOnlyPlans = async (db: Db, entitlement: Entitlement) =>
  (await soleSourcesOf(db, entitlement)).length > 0;

/** How long one payment lasts, when all that it gives is plans of so many days. */
export async function membershipPeriodOf(db: Db, entitlement: Entitlement): Promise<Period | undefined> {
  const sources = (await soleSourcesOf(db, entitlement)).filter(({ facts }) => !facts.sale?.cancelled);
  const days = sources.flatMap(({ facts: { duration } }) => (duration.type === 'fixed_days' ? duration.days : []));
  return days.length > 0 && days.length === sources.length ? { unit: 'day', value: Math.max(...days) } : undefined;
}

// These go by the entitlement's dates and grace days, which need not be the membership's.
const REPLACED_MAILS = [
  'renewal_reminder',
  'entitlement_provisioned',
  'entitlement_expiry_reminder',
  'entitlement_expired',
  'entitlement_cancelled',
  'entitlement_suspended',
  'entitlement_resumed',
  'entitlement_reinstated',
];

/** Whether one of the membership's mails says what this message would. */
export async function isToldByMembership(db: Db, entitlement: Entitlement, message: string): Promise<boolean> {
  if (REPLACED_MAILS.includes(message)) return (await soleSourcesOf(db, entitlement)).length > 0;
  return message === 'renewal_due' && (await soleSourcesOf(db, entitlement)).some(({ facts }) => isTrial(facts));
}
