import { z } from 'zod';
import { timestamp } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { readSetting, writeSetting } from '../../platform/settings.ts';
import type { Upstream } from './store-client.ts';

const SETTING = 'upstream_license';

export const heldLicense = z.object({
  status: z.enum(['valid', 'expired', 'invalid']),
  license_key: z.string(),
  expires: z.string().describe('A date in GMT, or "lifetime"'),
  activation_limit: z.number(),
  activations_count: z.number(),
  product_title: z.string(),
  variation_title: z.string(),
  renew_url: z.string(),
  error_type: z.string().optional().describe('Why the store does not accept the key'),
  message: z.string().optional(),
  checked_at: timestamp.describe('When the store last gave a verdict'),
});
export type HeldLicense = z.infer<typeof heldLicense>;

const stored = z.object({ url: z.string(), itemId: z.number(), license: heldLicense });

/** A key from another store or product is not returned, so that it is never sent to this one. */
export async function readHeldLicense(db: Db, { url, itemId }: Upstream): Promise<HeldLicense | undefined> {
  const value = await readSetting(db, SETTING);
  const held = value === undefined ? undefined : stored.parse(JSON.parse(value));
  return held?.url === url && held.itemId === itemId ? held.license : undefined;
}

export async function lockHeldLicense(db: Db, upstream: Upstream): Promise<HeldLicense | undefined> {
  await db.selectFrom('gh_settings').select('name').where('name', '=', SETTING).forUpdate().execute();
  return readHeldLicense(db, upstream);
}

export const writeHeldLicense = (db: Db, upstream: Upstream, license: HeldLicense) =>
  writeSetting(db, SETTING, JSON.stringify({ ...upstream, license }));

export const forgetHeldLicense = (db: Db) => db.deleteFrom('gh_settings').where('name', '=', SETTING).execute();
