import type { Change } from '../context.ts';
import { sha256 } from '../crypto.ts';
import { insertUnlessDuplicate } from '../database/insert.ts';
import { invalidField, Refusal } from '../errors.ts';
import type { RouteInput, WriteRoute } from './route.ts';

const MAX_KEY_LENGTH = 255;

export interface Key {
  /** Of the caller and their key. */
  key_hash: string;
  /** Of the method, URL and body. */
  request_hash: string;
}

export interface KeyedAnswer {
  body: unknown;
  replayed: boolean;
}

export function keyOf(route: WriteRoute, input: RouteInput, bodyFingerprint: string | undefined): Key | undefined {
  const inBody = route.needsKey ? (input.body as { idempotency_key?: string }).idempotency_key : undefined;
  const key = input.headers['idempotency-key'] ?? inBody;
  if (key === undefined && route.needsKey) throw invalidField('Idempotency-Key', 'is required, as this moves money');
  if (key === undefined) return undefined;
  if (key.length === 0 || key.length > MAX_KEY_LENGTH) {
    throw invalidField('Idempotency-Key', `must be 1 to ${MAX_KEY_LENGTH} characters`);
  }
  return {
    key_hash: sha256(`${input.actor}\n${key}`),
    request_hash: sha256(JSON.stringify([route.method, route.path, input.params, input.query, bodyFingerprint])),
  };
}

export function replay(first: { request_hash: string; response: string | null }, repeat: Key): KeyedAnswer {
  if (first.request_hash !== repeat.request_hash) {
    throw new Refusal(409, 'idempotency_key_reused', 'This Idempotency-Key was already used for a different request.');
  }
  if (first.response === null) {
    const message = 'This request was already carried out, and was not repeated. Its answer is too old to be kept.';
    throw new Refusal(410, 'idempotency_answer_erased', message);
  }
  return { body: JSON.parse(first.response), replayed: true };
}

/**
 * Runs the work once per caller and key. The key's row is inserted in the work's own transaction, so a repeat
 * waits on the unique index until the first commits, and a crash or a refusal leaves the key unused.
 */
export async function onceForKey({ db, now }: Change, key: Key, work: () => Promise<unknown>): Promise<KeyedAnswer> {
  const { key_hash } = key;
  if (await insertUnlessDuplicate(db.insertInto('gh_idempotency_keys').values({ ...key, created_at: now }))) {
    const body = await work();
    const response = JSON.stringify(body);
    await db.updateTable('gh_idempotency_keys').set({ response }).where('key_hash', '=', key_hash).execute();
    return { body, replayed: false };
  }
  const first = db.selectFrom('gh_idempotency_keys').selectAll().where('key_hash', '=', key_hash);
  return replay(await first.executeTakeFirstOrThrow(), key);
}
