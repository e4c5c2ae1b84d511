import type { Context } from '../../platform/context.ts';
import { paymentOf, startedOf } from './attempts.ts';
import type { Gateway, Outcome } from './gateway.ts';
import type { Attempt } from './tables.ts';

const PAGE_LIFE_MS = 3_600_000;

export interface Pursuit {
  context: Context;
  gateway: Gateway;
  /** Waits for a free place among the calls to gateways. */
  inTurn<Result>(call: () => Promise<Result>): Promise<Result>;
  /** False when the attempt must not go on with it. */
  keepHandle(attempt: Attempt, handle: string): Promise<boolean>;
}

async function begin({ context, gateway, inTurn, keepHandle }: Pursuit, attempt: Attempt): Promise<Outcome> {
  const payment = paymentOf(attempt);
  // Without a handle no money can have moved, and nobody has seen the page.
  if (payment.kind === 'page' || attempt.is_withdrawn) return { outcome: 'closed' };
  const prepared = await inTurn(() => gateway.prepare(context, payment));
  if ('outcome' in prepared) return prepared;
  if (!(await keepHandle(attempt, prepared.handle))) return { outcome: 'pending' };
  attempt.handle = prepared.handle;
  return inTurn(() => gateway.charge(context, startedOf(attempt, prepared.handle)));
}

async function resume({ context, gateway, inTurn }: Pursuit, attempt: Attempt, handle: string): Promise<Outcome> {
  const started = startedOf(attempt, handle);
  const hasLapsed = attempt.kind === 'page' && context.now.getTime() - attempt.created_at.getTime() > PAGE_LIFE_MS;
  const withdraw = hasLapsed || attempt.is_withdrawn === 1;
  const found = await inTurn(() => gateway.look(context, started, withdraw));
  if (found.outcome !== 'unsent') return found;
  if (withdraw) return { outcome: 'closed' };
  return attempt.kind === 'page' ? { outcome: 'pending' } : inTurn(() => gateway.charge(context, started));
}

/** Takes an attempt as far as it goes now, and notes its handle on it. */
export async function pursue(pursuit: Pursuit, attempt: Attempt): Promise<Outcome> {
  const { context, gateway, inTurn } = pursuit;
  const found = await (attempt.handle === null ? begin(pursuit, attempt) : resume(pursuit, attempt, attempt.handle));
  const { handle, capture_at, is_withdrawn } = attempt;
  if (found.outcome !== 'held' || !handle || is_withdrawn || !capture_at || capture_at > context.now) return found;
  return inTurn(async () => (await gateway.capture?.(context, startedOf(attempt, handle))) ?? found);
}
