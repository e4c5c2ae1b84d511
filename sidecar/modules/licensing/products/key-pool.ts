import type { Db } from '../../../platform/database/tables.ts';

const poolRow = (db: Db, productId: number) =>
  db.selectFrom('gh_license_settings').select('key_pool').where('product_id', '=', productId);

const keysIn = (row: { key_pool: string } | undefined) => (row?.key_pool ? row.key_pool.split('\n') : []);

/** The seller's own keys that are still unsold, in the order of use. */
export async function readKeyPool(db: Db, productId: number): Promise<string[]> {
  return keysIn(await poolRow(db, productId).executeTakeFirst());
}

export async function writeKeyPool(db: Db, productId: number, keys: string[]): Promise<void> {
  await db
    .updateTable('gh_license_settings')
    .set({ key_pool: keys.join('\n') })
    .where('product_id', '=', productId)
    .execute();
}

/** Keys that were sold already are dropped, since a form saved twice puts them back. */
export async function takePooledKey(db: Db, productId: number): Promise<string | undefined> {
  // Products without a pool take no lock, so their sales do not queue here.
  if ((await readKeyPool(db, productId)).length === 0) return undefined;
  const keys = keysIn(await poolRow(db, productId).forUpdate().executeTakeFirst());
  const isSold = (key: string) =>
    db.selectFrom('gh_licenses').select('id').where('license_key', '=', key).executeTakeFirst();

  let key = keys.shift();
  while (key !== undefined && (await isSold(key))) key = keys.shift();
  await writeKeyPool(db, productId, keys);
  return key;
}
