import type { Change } from '../../../platform/context.ts';
import { lockLicenseByKey, type NamedLicense } from '../licenses/queries.ts';
import type { SiteRequest } from './activate-site.ts';
import { type Activation, findActivation, recordSeatChange, selectActivations } from './activations.ts';

type Deactivator = 'site' | 'customer' | 'admin';

export type DeactivationResult = { refused: 'unknown_key' | 'not_activated' } | { license: NamedLicense };

/** Works whatever the licence's standing, so that a seat can be freed before a renewal. */
export async function deactivateSite(
  change: Change,
  request: SiteRequest,
  by: Deactivator = 'site',
): Promise<DeactivationResult> {
  const license = await lockLicenseByKey(change.db, request.key);
  if (license?.product_id !== request.productId) return { refused: 'unknown_key' };
  const activation = await findActivation(change.db, license.id, request.site.address);
  if (!activation) return { refused: 'not_activated' };

  return { license: await freeSeat(change, license, activation, by) };
}

/** False when the licence has no such activation. The caller holds the licence's lock. */
export async function removeActivation(change: Change, license: NamedLicense, activationId: number): Promise<boolean> {
  const activation = await selectActivations(change.db)
    .where('license_id', '=', license.id)
    .where('gh_activations.id', '=', activationId)
    .executeTakeFirst();
  if (activation) await freeSeat(change, license, activation, 'admin');
  return activation !== undefined;
}

async function freeSeat(
  change: Change,
  license: NamedLicense,
  activation: Activation,
  by: Deactivator,
): Promise<NamedLicense> {
  await change.db.deleteFrom('gh_activations').where('id', '=', activation.id).execute();
  return recordSeatChange(change, 'license.site_deactivated', license, activation, { by });
}
