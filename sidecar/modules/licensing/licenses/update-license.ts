import { formatGmt } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import type { License } from '../tables.ts';
import { type NamedLicense, requireLicense } from './queries.ts';
import { presentLicense } from './view.ts';

type Fields = Partial<
  Pick<
    License,
    | 'license_key'
    | 'status'
    | 'is_held'
    | 'grace_days'
    | 'carried_until'
    | 'activation_limit'
    | 'expires_at'
    | 'customer_id'
    | 'variation_id'
    | 'subscription_id'
  >
>;

const STATUS_EVENTS = { active: 'enabled', inactive: 'enabled', expired: 'expired', disabled: 'disabled' } as const;

const statusOf = ({ status, is_held }: License) => (is_held && status !== 'disabled' ? 'expired' : status);

const gmt = (date: Date | null) => date && formatGmt(date);

function eventsFor(before: License, after: License): Array<[type: string, details: Record<string, unknown>]> {
  const [old_date, new_date] = [gmt(before.expires_at), gmt(after.expires_at)];
  const events: ReturnType<typeof eventsFor> = [];
  const [old_status, new_status] = [statusOf(before), statusOf(after)];
  if (STATUS_EVENTS[old_status] !== STATUS_EVENTS[new_status]) {
    events.push([`license.${STATUS_EVENTS[new_status]}`, { old_status, new_status }]);
  }
  if (old_date !== new_date) events.push(['license.expiry_changed', { old_date, new_date }]);
  if (before.activation_limit !== after.activation_limit)
    events.push(['license.limit_changed', { old_count: before.activation_limit }]);
  if (before.license_key !== after.license_key)
    events.push(['license.key_regenerated', { old_key: before.license_key }]);
  return events;
}

export async function announceChanges(change: Change, before: License, license: NamedLicense): Promise<void> {
  for (const [type, details] of eventsFor(before, license)) {
    const { old_key: _secret, ...auditable } = details;
    await change.audit(type, `license:${license.id}`, auditable);
    await change.publish(type, { license: presentLicense(change.now, license), ...details });
  }
}

/** Saves the fields, and announces each thing that really changed. The caller holds the licence's lock. */
export async function updateLicense(change: Change, before: NamedLicense, fields: Fields): Promise<NamedLicense> {
  const changed = { ...fields, updated_at: change.now };
  await change.db.updateTable('gh_licenses').set(changed).where('id', '=', before.id).execute();
  const isMoved = (fields.variation_id ?? before.variation_id) !== before.variation_id;
  const license = isMoved ? await requireLicense(change.db, before.id) : { ...before, ...changed };
  await announceChanges(change, before, license);
  return license;
}
