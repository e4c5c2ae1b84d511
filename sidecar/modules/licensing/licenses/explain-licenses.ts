import { formatGmt } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { readLicensingRules } from '../rules.ts';
import { withheldProducts } from './held-licenses.ts';
import { type NamedLicense, selectLicenses } from './queries.ts';
import { standingOf } from './standing.ts';

function faultOf(license: NamedLicense, now: Date, graceDays: number): string[] {
  const { id, product_title, status, expires_at } = license;
  const name = `Licence ${id} (${product_title})`;
  if (standingOf(license, now, graceDays) === 'valid') return [];
  if (status === 'disabled' || status === 'expired') return [`${name} is marked as ${status}.`];
  return expires_at ? [`${name} expired at ${formatGmt(expires_at)} UTC, and its grace days are over.`] : [];
}

export async function explainLicenses({ db, now }: Context, entitlement: Entitlement) {
  const licenses = await selectLicenses(db).where('entitlement_id', '=', entitlement.id).orderBy('id').execute();
  const { grace_period_days } = await readLicensingRules(db);
  const deleted = (await withheldProducts(db, entitlement)).filter(
    (id) => !licenses.some(({ product_id }) => product_id === id),
  );
  return {
    subjects: licenses.map((license) => `license:${license.id}`),
    faults: [
      ...licenses.flatMap((license) => faultOf(license, now, grace_period_days)),
      ...deleted.map((id) => `The licence for product ${id} was deleted.`),
    ],
  };
}
