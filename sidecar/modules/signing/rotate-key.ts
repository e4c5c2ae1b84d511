import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import { markCachesStale } from '../../platform/revision.ts';
import { listPublicKeys, loadKeyring, MAX_KEYS, newKeyPair, type PublicKey } from './keyring.ts';

/** The key in use endorses a new one, and can then never sign again. */
export async function rotateSigningKey({ db, now, audit }: Change): Promise<PublicKey> {
  // The first key's row is always there, so rotations take turns on it and the chain cannot fork.
  await db.selectFrom('gh_signing_keys').select('id').where('id', '=', 1).forUpdate().execute();
  const id = ((await listPublicKeys(db)).at(-1)?.id ?? 0) + 1;
  if (id > MAX_KEYS) throw new Refusal(409, 'too_many_keys', `A store can have ${MAX_KEYS} signing keys in all.`);

  const { public_key, private_key } = newKeyPair();
  const endorsement = (await loadKeyring(db)).sign('gatehouse-key-1', public_key);
  const key = { id, public_key, endorsement, created_at: now };
  await db.updateTable('gh_signing_keys').set({ private_key: null }).where('id', '<', id).execute();
  await db
    .insertInto('gh_signing_keys')
    .values({ ...key, private_key })
    .execute();
  await audit('signing_key.rotated', `signing_key:${id}`, { public_key });
  await markCachesStale(db);
  return key;
}
