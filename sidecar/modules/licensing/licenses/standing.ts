import type { Context } from '../../../platform/context.ts';
import { readLicensingRules } from '../rules.ts';
import type { License } from '../tables.ts';

const DAY_MS = 86_400_000;

/** What a buyer's site is told. Only a valid licence gets new seats and downloads. */
export type Standing = 'valid' | 'expired' | 'invalid';

type Terms = Pick<License, 'status' | 'is_held' | 'expires_at' | 'grace_days' | 'carried_until'>;

export function standingOf(license: Terms, now: Date, usualGraceDays: number): Standing {
  const { status, is_held, expires_at, grace_days, carried_until } = license;
  if (status === 'disabled') return 'invalid';
  if (status === 'expired' || is_held) return 'expired';
  if (carried_until && now <= carried_until) return 'valid';
  return expires_at && now.getTime() > expires_at.getTime() + (grace_days ?? usualGraceDays) * DAY_MS
    ? 'expired'
    : 'valid';
}

export async function currentStanding({ db, now }: Context, license: Terms): Promise<Standing> {
  return standingOf(license, now, (await readLicensingRules(db)).grace_period_days);
}
