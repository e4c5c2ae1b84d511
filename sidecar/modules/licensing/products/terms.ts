import { addPeriod, type Period } from '../../../../shared/calendar.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import type { License } from '../tables.ts';
import type { LicenseSettings, VariationTerms } from './license-settings.ts';

export const MAX_ACTIVATION_LIMIT = 1_000_000_000;

export type LicenseTerms = Pick<License, 'activation_limit' | 'expires_at'>;

/** A variation that the settings do not list still sells: one site for one year. */
export function variationTerms({ variations }: LicenseSettings, variationId: number): VariationTerms {
  const listed = variations.find(({ variation_id }) => variation_id === variationId);
  return listed ?? { variation_id: variationId, activation_limit: 1, validity: { unit: 'year', value: 1 } };
}

/** A subscription's payment buys the time until its next one, whatever validity the variation has. */
export function withPeriod(
  settings: LicenseSettings,
  variationId: number,
  period: Period | undefined,
): LicenseSettings {
  if (!period) return settings;
  const others = settings.variations.filter(({ variation_id }) => variation_id !== variationId);
  return { ...settings, variations: [...others, { ...variationTerms(settings, variationId), validity: period }] };
}

export const seatsFor = (seatsEach: number, quantity: number) =>
  Math.min(Math.round(seatsEach * quantity), MAX_ACTIVATION_LIMIT);

export function termsFor(
  settings: LicenseSettings,
  { variation_id, quantity, starts_at }: Pick<Entitlement, 'variation_id' | 'quantity' | 'starts_at'>,
  timeZone: string,
): LicenseTerms {
  const { activation_limit, validity } = variationTerms(settings, variation_id);
  return {
    activation_limit: seatsFor(activation_limit, quantity),
    expires_at: validity.unit === 'lifetime' ? null : addPeriod(starts_at, validity, timeZone),
  };
}
