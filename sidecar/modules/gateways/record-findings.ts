import { inWords } from '../../../shared/money.ts';
import type { Change } from '../../platform/context.ts';
import { updateAll } from '../../platform/database/bulk.ts';
import type { Db } from '../../platform/database/tables.ts';
import { type Message, toAdminAsPublished } from '../../platform/message.ts';
import { type Decision, PAGE_LOOK_MS, selectAttempts } from './attempts.ts';
import type { Outcome } from './gateway.ts';
import type { Attempt } from './tables.ts';

const PAYMENT_STUCK = 'payment.stuck';
const WAIT_MS = { first: 5000, longest: 3_600_000 };
const LOOKS_BEFORE_ALERT = 8;

/** What came of turning to the gateway. `attempt` is as it was leased, with the handle that was used. */
export interface Finding {
  attempt: Attempt;
  found: Outcome | { outcome: 'unknown'; error: string };
}

export interface Decided {
  attempt: Attempt;
  decision: Decision;
}

/** By an attempt's purpose. Each is told once, in the transaction that stores the outcome. */
export type Purposes = Record<string, (change: Change, decided: Decided[]) => Promise<void>>;

async function lockUndecided(db: Db, attempts: Attempt[]): Promise<Map<number, Attempt>> {
  const named = selectAttempts(db).where(
    'id',
    'in',
    attempts.map(({ id }) => id),
  );
  const rows = await named.orderBy('id').forUpdate().execute();
  return new Map(rows.filter((row) => row.decided_at === null).map((row) => [row.id, row]));
}

/** The first handle stands, and only its holder goes on. One that was withdrawn meanwhile gets none. */
export async function storeHandles(db: Db, wishes: Array<{ attempt: Attempt; handle: string; url?: string }>) {
  const open = await lockUndecided(
    db,
    wishes.map(({ attempt }) => attempt),
  );
  const granted = wishes.filter(({ attempt: { id } }) => {
    const row = open.get(id);
    return row?.handle === null && !row.is_withdrawn && open.delete(id);
  });
  const rows = granted.map(({ attempt: { id }, handle, url = null }) => ({ id, handle, url }));
  await updateAll(db, 'gh_payment_attempts', rows);
  return wishes.map((wish) => granted.includes(wish));
}

function nextLook(now: Date, row: Attempt, { attempt, found }: Finding): Date {
  if (row.notes !== attempt.notes) return now;
  const backOff = Math.min(WAIT_MS.first * 2 ** row.looks, WAIT_MS.longest);
  const wait =
    found.outcome === 'held' ? WAIT_MS.longest : row.kind === 'page' ? Math.min(backOff, PAGE_LOOK_MS) : backOff;
  const capture =
    found.outcome === 'held' && row.capture_at && row.capture_at > now ? row.capture_at.getTime() : Infinity;
  return new Date(Math.min(now.getTime() + wait, capture));
}

async function alertIfStuck(change: Change, row: Attempt, { found }: Finding): Promise<void> {
  if (found.outcome !== 'unknown' || row.looks < LOOKS_BEFORE_ALERT) return;
  const news = { payment: String(row.id), gateway: row.gateway, amount: inWords(row.amount, row.currency) };
  await change.publish(PAYMENT_STUCK, { ...news, reason: found.error }, row.token);
}

export async function recordFindings(change: Change, purposes: Purposes, findings: Finding[]): Promise<void> {
  const { db, now } = change;
  const open = await lockUndecided(
    db,
    findings.map(({ attempt }) => attempt),
  );
  const decided: Decided[] = [];
  const rows = [];
  for (const finding of findings) {
    const { attempt, found } = finding;
    const row = open.get(attempt.id);
    // What was found without the stored handle says nothing of the payment.
    if (!row || (row.handle !== attempt.handle && found.outcome !== 'unknown')) continue;
    open.delete(row.id);
    const isDecided = found.outcome === 'paid' || found.outcome === 'declined' || found.outcome === 'closed';
    if (isDecided) decided.push({ attempt: row, decision: found });
    await alertIfStuck(change, row, finding);
    rows.push({
      id: row.id,
      looks: row.looks + 1,
      leased_by: null,
      leased_until: null,
      state: isDecided || found.outcome === 'held' ? found.outcome : row.state,
      outcome: isDecided ? JSON.stringify(found) : null,
      last_error: found.outcome === 'unknown' ? found.error : null,
      due_at: isDecided ? null : nextLook(now, row, finding),
      decided_at: isDecided ? now : null,
    });
  }
  await updateAll(db, 'gh_payment_attempts', rows);
  for (const purpose of new Set(decided.map(({ attempt }) => attempt.purpose))) {
    const follow = purposes[purpose];
    if (!follow) throw new Error(`This version does not know payments for "${purpose}".`);
    await follow(
      change,
      decided.filter(({ attempt }) => attempt.purpose === purpose),
    );
  }
}

export const stuckPaymentAlert: Message = {
  name: 'payment_stuck',
  event: PAYMENT_STUCK,
  kind: 'alert',
  subject: 'A payment of {{amount}} is not settled',
  body: 'Gatehouse has not been able to settle payment {{payment}} at {{gateway}}: {{reason}}\n\nIt keeps asking, and charges nothing in its place.',
  samples: { payment: '12', gateway: 'stripe_llc', amount: '49.00 USD', reason: 'The gateway did not answer.' },
  compose: toAdminAsPublished,
};
