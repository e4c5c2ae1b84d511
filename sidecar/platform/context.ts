import type { Db } from './database/tables.ts';

/** What the seller's WordPress says about itself. */
export interface Site {
  /** The public address, without a trailing slash. */
  url: string;
  name: string;
  adminEmail: string;
  timeZone: string;
}

/** What a use case needs in order to read. */
export interface Context {
  db: Db;
  now: Date;
  site(): Promise<Site>;
}

export interface DomainEvent {
  id: string;
  type: string;
  occurred_at: string;
  data: Record<string, unknown>;
}

/**
 * One transaction: its rows, audit entries, events and jobs commit together or not at all. It is run again after
 * a conflict, so it must do nothing that cannot be repeated, and must reach the database only through `db`.
 */
export interface Change extends Context {
  /** Who the audit log names. */
  actor: string;
  /** Set by `silently`. */
  isSilent?: boolean;
  /** `subject` is like `license:12`. Details are readable by operators: keep keys and secrets out. */
  audit(action: string, subject: string, details?: Record<string, unknown>): Promise<void>;
  /** With `onceKey`, later events of this type and key are dropped. */
  publish(type: string, data: Record<string, unknown>, onceKey?: string): Promise<void>;
  /** Queues a job, to run at once or at `dueAt`. */
  schedule(kind: string, payload: unknown, dueAt?: Date): Promise<void>;
  /** Passes a value through a WordPress filter. Locks are held meanwhile, so ask only when one is attached. */
  filter(hook: string, value: unknown, context: Record<string, unknown>): Promise<unknown>;
  /** Writes the work's audit entries and events together, at its end. So it must not roll back to a savepoint. */
  inBulk<Result>(work: (change: Change) => Promise<Result>): Promise<Result>;
}

export interface DataAccess {
  read(): Context;
  /** `actor` is who the audit log names, like `api_key:3`. */
  change<Result>(actor: string, work: (change: Change) => Promise<Result>): Promise<Result>;
}

/** The same change without its events, for what happened before Gatehouse was there to announce it. */
export const silently = (change: Change): Change => ({ ...change, isSilent: true, publish: async () => {} });
