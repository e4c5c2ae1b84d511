import { z } from 'zod';
import { requiredText } from '../../../shared/schemas.ts';
import { batched } from '../batch.ts';
import type { Change } from '../context.ts';
import { randomHex, sha256 } from '../crypto.ts';
import { insertedId } from '../database/insert.ts';
import type { Db } from '../database/tables.ts';
import { notFound } from '../errors.ts';
import { validate } from '../validate.ts';
import { EVERY_SCOPE, type Principal, SCOPES } from './scopes.ts';

const newApiKey = z.object({
  name: requiredText(100),
  scopes: z.array(z.enum([EVERY_SCOPE, ...SCOPES])).min(1, 'must name at least one scope'),
});

/** The key is returned this once; only its hash and first characters are kept. */
export async function createApiKey(change: Change, input: { name: string; scopes: string[] }) {
  const { name, scopes } = validate(newApiKey, input, 'key');
  const key = `gh_${randomHex(24)}`;
  const id = await insertedId(
    change.db.insertInto('gh_api_keys').values({
      name,
      key_hash: sha256(key),
      key_start: key.slice(0, 9),
      scopes: scopes.join(' '),
      created_at: change.now,
    }),
  );
  await change.audit('api_key.created', `api_key:${id}`, { name, scopes });
  return { id, key };
}

export function listApiKeys(db: Db) {
  return db
    .selectFrom('gh_api_keys')
    .select(['id', 'name', 'key_start', 'scopes', 'created_at', 'revoked_at'])
    .orderBy('id')
    .execute();
}

export async function revokeApiKey(change: Change, id: number): Promise<void> {
  const result = await change.db
    .updateTable('gh_api_keys')
    .set({ revoked_at: change.now })
    .where('id', '=', id)
    .where('revoked_at', 'is', null)
    .executeTakeFirst();
  if (result.numUpdatedRows === 0n) throw notFound(`An active API key with id ${id}`);
  await change.audit('api_key.revoked', `api_key:${id}`);
}

const LOOK_UPS = { batchSize: 200, concurrency: 4, waiting: 10_000, answerWithinMs: 10_000 };

/** Simultaneous requests share a query. Nothing is cached, so a revoked key fails on its next request. */
export function apiKeyReader(db: Db): (key: string) => Promise<Principal | undefined> {
  const principalOf = batched(async (hashes: string[]) => {
    const rows = await db
      .selectFrom('gh_api_keys')
      .select(['id', 'key_hash', 'scopes'])
      .where('key_hash', 'in', [...new Set(hashes)])
      .where('revoked_at', 'is', null)
      .execute();
    const found = new Map(
      rows.map(({ id, key_hash, scopes }) => [key_hash, { actor: `api_key:${id}`, scopes: scopes.split(' ') }]),
    );
    return hashes.map((hash) => found.get(hash));
  }, LOOK_UPS);
  return (key) => principalOf(sha256(key));
}
