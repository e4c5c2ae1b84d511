import type { Change, Context, DomainEvent } from '../context.ts';

/** Applies an inbox item or a job in the transaction that marks it done. A Refusal parks it without retries. */
export type WorkHandler = (change: Change, payload: unknown) => Promise<void>;

/** Takes its own work, in transactions of its own. */
export interface Worker {
  isDue(): Promise<boolean>;
  /** False when there was nothing to take, and nothing is in hand. */
  runNext(): Promise<boolean>;
  /** Waits for what is in hand. */
  finish?(): Promise<unknown>;
}

/** Carries events out of the outbox. Delivery is at least once, so the receiver must drop repeats by event id. */
export interface Subscriber {
  events: readonly string[] | 'all';
  /** False for an event that it would do nothing about, which is then not stored for it. */
  wants?(type: string, data: DomainEvent['data']): boolean;
  /** False while it would do nothing about any event. It is asked only where many are published together. */
  isListening?(context: Context): Promise<boolean>;
  deliver(event: DomainEvent, context: Context): Promise<void>;
  /** For one that passes events on from a queue of its own. */
  lane?: Worker;
}

/** Finds work that falls due in a module's own table. It must hand anything that can fail to a job. */
export interface Sweep {
  isDue(context: Context): Promise<boolean>;
  /** Takes one batch, with SKIP LOCKED, and leaves it no longer due. False when others held all of it. */
  run(change: Change): Promise<boolean>;
}

/** Handlers by kind. Kinds are stored with queued work, so a released one keeps its name. */
export interface Handlers {
  inbox: Record<string, WorkHandler>;
  jobs: Record<string, WorkHandler>;
  outbox: Record<string, Subscriber>;
  sweeps: Record<string, Sweep>;
  workers?: Record<string, Worker>;
}

export function subscribersOf(handlers: Handlers, type: string, data: DomainEvent['data']): string[] {
  return Object.entries(handlers.outbox)
    .filter(([, { events, wants }]) => (events === 'all' || events.includes(type)) && (wants?.(type, data) ?? true))
    .map(([name]) => name);
}

export async function idleSubscribers(handlers: Handlers, context: Context): Promise<string[]> {
  const idle: string[] = [];
  for (const [name, { isListening }] of Object.entries(handlers.outbox))
    if (isListening && !(await isListening(context))) idle.push(name);
  return idle;
}
