import { z } from 'zod';
import { LEVELS, type Settings } from '../../../shared/policies/index.ts';
import type { Change } from '../../platform/context.ts';
import { markCachesStale } from '../../platform/revision.ts';
import type { Target } from './effective.ts';

/** A job for whoever keeps dates that were worked out from policies. Its payload is the target. */
export const POLICIES_SAVED = 'policies.saved';

/** For a job that goes through what lies under a target, a batch at a time. */
export const targetBatch = z.object({ level: z.enum(LEVELS), id: z.string(), after: z.number().default(0) });

export const POLICY_CHANGED = 'policy.changed';
export const policyChange = targetBatch.extend({ changes: z.array(z.object({ field: z.string() })) });

/** An edit to null removes the value, so that it is inherited again. */
export async function savePolicies(change: Change, target: Target, edits: Settings): Promise<void> {
  const { db } = change;
  const { level, id } = target;
  const stored = await db
    .selectFrom('gh_policy_values')
    .select(['field', 'value'])
    .where('level', '=', level)
    .where('target', '=', id)
    .forUpdate()
    .execute();

  const changes = [];
  for (const [field, to] of edits) {
    const [before, value] = [stored.find((row) => row.field === field)?.value ?? 'null', JSON.stringify(to)];
    if (value === before) continue;
    const key = { level, target: id, field };
    const write =
      to === null
        ? db.deleteFrom('gh_policy_values').where((eb) => eb.and(key))
        : db
            .insertInto('gh_policy_values')
            .values({ ...key, value })
            .onDuplicateKeyUpdate({ value });
    await write.execute();
    changes.push({ field, from: JSON.parse(before), to });
  }
  if (changes.length === 0) return;
  if (level === 'global') await markCachesStale(db);
  await change.audit(POLICY_CHANGED, level === 'global' ? 'settings:policies' : `${level}:${id}`, { changes });
  await change.publish(POLICY_CHANGED, { level, id, changes });
  await change.schedule(POLICIES_SAVED, target);
}
