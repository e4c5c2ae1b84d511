import { createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';
import type { Context } from '../../platform/context.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';

// Proxies keep all of an answer's headers to about 4 KB. A client that is further behind fetches the whole list.
const KEYS_IN_HEADER = 10;

/** Bounds the public list and offline files, which hold every key. */
export const MAX_KEYS = 1000;

export interface Keyring {
  /** Like `KEY.ENDORSEMENT,KEY.ENDORSEMENT`, oldest first. A client follows it from the key it knows to the last. */
  chain: string;
  /** Each part is written as its length in bytes, a colon and itself, so no part can pass for another. */
  sign(...parts: string[]): string;
}

export function newKeyPair() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  return {
    // The raw 32 bytes, as libsodium takes them.
    public_key: publicKey.export({ type: 'spki', format: 'der' }).subarray(-32).toString('base64'),
    private_key: privateKey.export({ type: 'pkcs8', format: 'der' }).toString('base64'),
  };
}

/** Sidecars that start together agree on one. */
export async function ensureSigningKey({ db, now }: Context): Promise<void> {
  await insertUnlessDuplicate(db.insertInto('gh_signing_keys').values({ id: 1, ...newKeyPair(), created_at: now }));
}

async function loadNewest(db: Db, count: number): Promise<Keyring> {
  const keys = await db.selectFrom('gh_signing_keys').selectAll().orderBy('id', 'desc').limit(count).execute();
  const secret = Buffer.from(keys[0]?.private_key ?? '', 'base64');
  const privateKey = createPrivateKey({ key: secret, type: 'pkcs8', format: 'der' });
  return {
    chain: keys
      .map(({ public_key, endorsement }) => `${public_key}.${endorsement ?? ''}`)
      .reverse()
      .join(','),
    sign(...parts) {
      const message = parts.map((part) => `${Buffer.byteLength(part)}:${part}`).join('');
      return sign(null, Buffer.from(message), privateKey).toString('base64');
    },
  };
}

/** With a chain that fits in a header. */
export const loadKeyring = (db: Db): Promise<Keyring> => loadNewest(db, KEYS_IN_HEADER);

/** With the chain from the very first key, for readers that cannot ask for more. */
export const loadWholeKeyring = (db: Db): Promise<Keyring> => loadNewest(db, MAX_KEYS);

/** Oldest first. */
export const listPublicKeys = (db: Db) =>
  db.selectFrom('gh_signing_keys').select(['id', 'public_key', 'endorsement', 'created_at']).orderBy('id').execute();

export type PublicKey = Awaited<ReturnType<typeof listPublicKeys>>[number];
