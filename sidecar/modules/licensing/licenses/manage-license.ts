import type { Change } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import {
  applyTrigger,
  type Entitlement,
  isRevoked,
  lockEntitlement,
  note,
  type Provisioner,
  showHeldTerms,
} from '../../entitlements/index.ts';
import { findLicenseSettings } from '../products/license-settings.ts';
import { heldTerms, lockLicensesOf, setWithheld, withheldProducts } from './held-licenses.ts';
import { generateKey } from './issue-license.ts';
import { lockLicense, type NamedLicense, requireLicense } from './queries.ts';
import { updateLicense } from './update-license.ts';
import { presentLicense } from './view.ts';

// Entitlements are always locked before their licences.
export const lockEntitlementOf = async ({ db }: Change, id: number) =>
  lockEntitlement(db, (await requireLicense(db, id)).entitlement_id);

/** Sites keep their seats but get new hashes, or a holder of the old key could read the new one with a hash. */
export async function regenerateKey(change: Change, id: number): Promise<NamedLicense> {
  const { db } = change;
  const license = await lockLicense(db, id);
  for (const activation of await db.selectFrom('gh_activations').select('id').where('license_id', '=', id).execute()) {
    await db
      .updateTable('gh_activations')
      .set({ activation_hash: randomHex(16) })
      .where('id', '=', activation.id)
      .execute();
  }
  const prefix = (await findLicenseSettings(db, license.product_id))?.prefix ?? '';
  return updateLicense(change, license, { license_key: generateKey(prefix) });
}

/** Sites that are already active keep their seats, even above a lower limit. */
export async function setActivationLimit(change: Change, id: number, activation_limit: number): Promise<NamedLicense> {
  return updateLicense(change, await lockLicense(change.db, id), { activation_limit });
}

/** The bundle's other keys that an admin has not switched off. */
async function otherKeys({ db }: Change, entitlement: Entitlement, id: number): Promise<NamedLicense[]> {
  const withheld = await withheldProducts(db, entitlement);
  const licenses = await lockLicensesOf(db, entitlement);
  return licenses.filter((license) => license.id !== id && !withheld.includes(license.product_id));
}

/** The entitlement is cancelled when this was the last thing that it delivered. */
async function withdraw(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  license: NamedLicense,
  how: 'disabled' | 'deleted' = 'disabled',
) {
  const why = { because: `Licence ${license.id} was ${how}.` };
  const isBundled = license.product_id !== entitlement.product_id;
  const owesMore = isBundled && ['waiting', 'retrying', 'failed'].includes(entitlement.provisioning);
  if (owesMore || (await otherKeys(change, entitlement, license.id)).length > 0) {
    await setWithheld(change.db, license, true);
    await note(change, entitlement, 'entitlement.key_withheld', why);
  } else await applyTrigger(change, provisioners, entitlement, 'admin_cancelled', why);
}

async function restore(change: Change, provisioners: Provisioner[], entitlement: Entitlement, license: NamedLicense) {
  await setWithheld(change.db, license, false);
  if (entitlement.status === 'active' || entitlement.cancel_reason === 'lapsed') return;
  const stayingOff = isRevoked(entitlement) ? await otherKeys(change, entitlement, license.id) : [];
  for (const other of stayingOff) await setWithheld(change.db, other, true);
  await applyTrigger(change, provisioners, entitlement, 'admin_reinstated');
}

/** Disabling cancels the entitlement, and either other status reinstates it. A bundle's other keys stay as they are. */
export async function setLicenseStatus(
  change: Change,
  provisioners: Provisioner[],
  id: number,
  status: 'active' | 'expired' | 'disabled',
): Promise<NamedLicense> {
  const entitlement = await lockEntitlementOf(change, id);
  await (status === 'disabled' ? withdraw : restore)(
    change,
    provisioners,
    entitlement,
    await lockLicense(change.db, id),
  );
  return updateLicense(change, await lockLicense(change.db, id), { status });
}

/** A licence that was disabled or marked as expired becomes active. */
export async function setLicenseExpiry(
  change: Change,
  provisioners: Provisioner[],
  id: number,
  expires_at: Date | null,
) {
  const entitlement = await lockEntitlementOf(change, id);
  const before = await lockLicense(change.db, id);
  await updateLicense(change, before, { expires_at });
  await showHeldTerms(change, provisioners, entitlement, await heldTerms(change.db, entitlement));
  if (before.status === 'disabled' || before.status === 'expired')
    await setLicenseStatus(change, provisioners, id, 'active');
  return { before, license: await requireLicense(change.db, id) };
}

/** The entitlement stays as a record, so that its order does not give a new key when it is next reported. */
export async function deleteLicense(change: Change, provisioners: Provisioner[], id: number): Promise<void> {
  const { db, now } = change;
  const entitlement = await lockEntitlementOf(change, id);
  const license = await lockLicense(db, id);
  await db.deleteFrom('gh_activations').where('license_id', '=', id).execute();
  await db.deleteFrom('gh_license_histories').where('license_id', '=', id).execute();
  await db.deleteFrom('gh_licenses').where('id', '=', id).execute();
  const current = await showHeldTerms(change, provisioners, entitlement, await heldTerms(db, entitlement));
  await withdraw(change, provisioners, current, license, 'deleted');
  await change.audit('license.deleted', `license:${id}`, { entitlement: entitlement.code });
  await change.publish('license.deleted', { license: presentLicense(now, license) });
}
