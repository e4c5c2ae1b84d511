import { addPeriod, type Period } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import { type Length, type Renewal, renewalStart, type Upgrade } from '../../orders/index.ts';
import { DEFAULT_SETTINGS, findLicenseSettings } from '../products/license-settings.ts';
import { termsOfSale } from '../products/sale-terms.ts';
import { variationTerms, withPeriod } from '../products/terms.ts';
import { readLicensingRules } from '../rules.ts';
import type { License } from '../tables.ts';

export interface Purchase {
  variationId: number;
  quantity: number;
  paidAt: Date;
  /** In place of the variation's validity. */
  period?: Period;
}

/** The expiry is kept as a length, because the step moves when an earlier one arrives late or is refunded. */
async function quote(change: Change, { product_id }: License, purchase: Purchase, starts_at: Date) {
  const { variationId: variation_id, quantity, period } = purchase;
  const settings = withPeriod(
    (await findLicenseSettings(change.db, product_id)) ?? DEFAULT_SETTINGS,
    variation_id,
    period,
  );
  const { activation_limit, expires_at } = await termsOfSale(change, settings, {
    product_id,
    variation_id,
    quantity,
    starts_at,
  });

  const { validity } = variationTerms(settings, variation_id);
  const usual: Period = validity.unit === 'lifetime' ? { unit: 'day', value: 0 } : validity;
  const usualEnd = addPeriod(starts_at, usual, (await change.site()).timeZone);
  const length: Length = expires_at
    ? { ...usual, extra_ms: expires_at.getTime() - usualEnd.getTime() }
    : { unit: 'lifetime', value: 1, extra_ms: 0 };
  return { activation_limit, length };
}

export async function quoteRenewal(
  change: Change,
  license: License,
  purchase: Purchase,
  kind: 'renewal' | 'switch' = 'renewal',
): Promise<Renewal> {
  const at = purchase.paidAt.getTime();
  const grace_days = license.grace_days ?? (await readLicensingRules(change.db)).grace_period_days;
  const start = renewalStart(license.expires_at?.getTime() ?? at, at, grace_days);
  const { length, activation_limit } = await quote(change, license, purchase, new Date(start));
  const moved = kind === 'switch' && { variation_id: purchase.variationId, activation_limit };
  return { kind: 'renewal', at, length, grace_days, ...moved };
}

export async function quoteUpgrade(
  change: Change,
  license: License,
  purchase: Purchase,
  kind: Upgrade['kind'],
): Promise<Upgrade> {
  const { paidAt, variationId } = purchase;
  return { kind, at: paidAt.getTime(), variation_id: variationId, ...(await quote(change, license, purchase, paidAt)) };
}
