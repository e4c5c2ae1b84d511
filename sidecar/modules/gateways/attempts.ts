import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import type { Change } from '../../platform/context.ts';
import { insertAll } from '../../platform/database/bulk.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Charge, Outcome, Page, Payment, Started } from './gateway.ts';
import type { Attempt } from './tables.ts';

/** A page is looked at when its buyer returns or its gateway sends word, and otherwise after this long. */
export const PAGE_LOOK_MS = 10 * 60_000;

export type Decision = Exclude<Outcome, { outcome: 'held' | 'pending' }>;

type Asked<Kind> = Omit<Kind, 'token' | 'createdAt'>;

export interface NewAttempt {
  gateway: string;
  purpose: string;
  subjectId: number;
  payment: Asked<Charge> | Asked<Page>;
  /** For a hold. Without it, the seller captures it. */
  captureAt?: Date;
}

/** Nothing reaches a gateway before this has committed. Gives the ids. */
export function storeAttempts({ db, now }: Change, attempts: NewAttempt[]): Promise<number[]> {
  const rows = attempts.map(({ gateway, purpose, subjectId, captureAt, payment }) => {
    const { kind, amount, currency, ...request } = payment;
    return {
      token: randomUUID(),
      gateway,
      kind,
      purpose,
      subject_id: subjectId,
      state: 'pending' as const,
      currency,
      amount,
      request: JSON.stringify(request),
      capture_at: captureAt ?? null,
      is_withdrawn: 0,
      notes: 0,
      looks: 0,
      created_at: now,
      due_at: kind === 'charge' ? now : new Date(now.getTime() + PAGE_LOOK_MS),
    };
  });
  return insertAll(db, 'gh_payment_attempts', rows);
}

export const selectAttempts = (db: Db) => db.selectFrom('gh_payment_attempts').selectAll();

export const readAttempt = (db: Db, id: number) => selectAttempts(db).where('id', '=', id).executeTakeFirstOrThrow();

export function paymentOf({ token, kind, amount, currency, created_at, request }: Attempt): Charge | Page {
  const payment: Pick<Payment, 'token' | 'amount' | 'currency'> = { token, amount: BigInt(amount), currency };
  return { ...JSON.parse(request), ...payment, kind, createdAt: created_at };
}

export const startedOf = (attempt: Attempt, handle: string): Started => ({
  ...paymentOf(attempt),
  handle,
  notice: attempt.notice,
});

export const decisionOf = ({ outcome }: Attempt): Decision | undefined => (outcome ? JSON.parse(outcome) : undefined);

/** Has the gateway asked at once, with what is now wanted. It may have taken the money all the same. */
export async function urgeAttempt({ db, now }: Change, id: number, wish?: 'withdraw' | 'capture'): Promise<void> {
  await db
    .updateTable('gh_payment_attempts')
    .set({ due_at: now, notes: sql<number>`notes + 1` })
    .set(wish === 'withdraw' ? { is_withdrawn: 1 } : { capture_at: wish && now })
    .where('id', '=', id)
    .where('decided_at', 'is', null)
    .execute();
}
