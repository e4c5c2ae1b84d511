import type { Change } from '../../../platform/context.ts';
import type { Directory } from '../directory.ts';
import { lockMembers, readMembers } from '../grants/member.ts';
import { NEVER } from '../instants.ts';
import { holdPlan } from '../plans/queries.ts';
import type { Plan } from '../tables.ts';
import { applyRow, type Outcome, UNDATED } from './apply-row.ts';
import { findOwners } from './find-users.ts';
import { mergeRows } from './merge-rows.ts';
import type { ImportOptions } from './options.ts';
import { saveMembers } from './save-members.ts';
import type { StagedRow } from './tables.ts';

const NO_USER: Outcome = { action: 'no_user', message: 'Nobody here has this address. Create users to import it.' };

/** Gives each row its action and message, and returns the number of new accounts. All of a member's rows come together. */
export async function importBatch(change: Change, directory: Directory, staged: StagedRow[], options: ImportOptions) {
  const { now } = change;
  const rows = mergeRows(staged);
  // WordPress is called before any plan or member is locked. Nobody gets an account for a row that is left out.
  const dated = rows.filter(({ until }) => until !== NEVER);
  const undated = rows.filter(({ until }) => until === NEVER);
  const owners = new Map([
    ...(await findOwners(change, directory, undated, { ...options, create_users: false })),
    ...(await findOwners(change, directory, dated, options)),
  ]);

  const plans = new Map<number, Plan | undefined>();
  for (const id of new Set(rows.map(({ plan_id }) => plan_id))) plans.set(id, await holdPlan(change.db, id));
  const userIds = [...new Set([...owners.values()].flatMap((owner) => owner?.id ?? []))];
  const members = await (options.dry_run ? readMembers : lockMembers)(change, userIds);
  const edits = new Map(members.map((member) => [member.userId, { before: { ...member }, member }]));
  const { timeZone } = await change.site();

  function outcomeOf(row: StagedRow): Outcome {
    const [owner, plan] = [owners.get(row.member), plans.get(row.plan_id)];
    if (owner?.error) return { action: 'failed', message: owner.error };
    if (!plan && row.plan_id !== 0) return { action: 'failed', message: 'The plan was deleted meanwhile.' };
    const member = edits.get(owner?.id ?? 0)?.member ?? { userId: 0, grants: [], sources: [], timeZone };
    const fresh: Outcome = row.until === NEVER ? UNDATED : { action: 'created' };
    const outcome = plan ? applyRow({ now, mode: options.mode, member, plan, row }) : fresh;
    if (outcome === UNDATED) return outcome;
    const { action, message } = owner ? outcome : NO_USER;
    return { action, message: [row.message, owner?.message, message].filter(Boolean).join(' ') };
  }
  for (const row of rows) Object.assign(row, outcomeOf(row));

  if (!options.dry_run) await saveMembers(change, [...edits.values()], options.notify);
  return [...owners.values()].filter((owner) => owner?.isNew && !owner.error).length;
}
