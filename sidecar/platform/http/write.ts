import { batched } from '../batch.ts';
import type { Change, DataAccess } from '../context.ts';
import { isDatabaseOutage } from '../database/connect.ts';
import { errorCode, Refusal } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { type Key, type KeyedAnswer, onceForKey, replay } from './idempotency.ts';
import type { Group, RouteInput, WriteRoute } from './route.ts';

// One at a time, so that groups do not take each other's rows. The next one fills meanwhile.
const GROUPS = { batchSize: 100, concurrency: 1, waiting: 5000, answerWithinMs: 15_000 };

interface KeyedWrite {
  input: RouteInput;
  key: Key;
}

type Outcome = KeyedAnswer | Refusal | 'alone';

async function runGroup({ db, now }: Change, group: Group, writes: KeyedWrite[]): Promise<Outcome[]> {
  const hashes = writes.map(({ key }) => key.key_hash);
  const known = await db.selectFrom('gh_idempotency_keys').selectAll().where('key_hash', 'in', hashes).execute();
  const used = new Map(known.map((row) => [row.key_hash, row]));
  const added: typeof known = [];

  async function run({ input, key }: KeyedWrite): Promise<Outcome> {
    const first = used.get(key.key_hash);
    if (first) return replay(first, key);
    if (!group.admits(input)) return 'alone';
    const body = await group.handle(input);
    const row = { ...key, response: JSON.stringify(body), created_at: now };
    used.set(key.key_hash, row);
    added.push(row);
    return { body, replayed: false };
  }

  const outcomes: Outcome[] = [];
  for (const write of writes) {
    outcomes.push(await run(write).catch((error) => (error instanceof Refusal ? error : Promise.reject(error))));
  }
  await group.finish();
  if (added.length > 0) await db.insertInto('gh_idempotency_keys').values(added).execute();
  return outcomes;
}

export type Writer = (input: RouteInput, key: Key | undefined) => Promise<KeyedAnswer>;

/** Runs a route's writes. Only those with a key are grouped, because the key makes it safe to try one again alone. */
export function createWriter(data: DataAccess, route: WriteRoute, log: Logger): Writer {
  const alone: Writer = (input, key) =>
    data.change(input.actor, async (change) => {
      const work = () => route.handle(change, input);
      return key ? onceForKey(change, key, work) : { body: await work(), replayed: false };
    });
  const { group } = route;
  if (!group) return alone;

  const together = batched(async (writes: KeyedWrite[]): Promise<Outcome[]> => {
    const inputs = writes.map(({ input }) => input);
    try {
      return await data.change('system', async (change) => runGroup(change, await group(change, inputs), writes));
    } catch (error) {
      if (isDatabaseOutage(error) && errorCode(error) !== 'ER_LOCK_WAIT_TIMEOUT') throw error;
      if (errorCode(error) !== 'ER_DUP_ENTRY') log.warn({ route: route.path, error }, 'group failed');
      return writes.map(() => 'alone');
    }
  }, GROUPS);

  return async (input, key) => {
    const outcome = key ? await together({ input, key }) : 'alone';
    if (outcome instanceof Refusal) throw outcome;
    return outcome === 'alone' ? alone(input, key) : outcome;
  };
}
