import type { DataAccess } from '../context.ts';
import { sha256 } from '../crypto.ts';
import { inTransaction } from '../database/transaction.ts';
import { withDeadline } from '../deadline.ts';
import type { Logger } from '../logger.ts';
import { enqueue } from './queue.ts';
import type { Runner } from './runner.ts';

const APPLY_WAIT_MS = 2000;

export interface Inbox {
  /** Stores a delivery's JSON and returns its id. Once this resolves, the sender may be told that it arrived. */
  receive(kind: string, payload: string): Promise<number>;
}

export function createInbox(data: DataAccess, runner: Runner, log: Logger): Inbox {
  return {
    async receive(kind, payload) {
      const context = data.read();
      const item = { kind, dedupeKey: sha256(payload), payload };
      const id = await inTransaction(context.db, (db) => enqueue({ ...context, db }, 'inbox', item));
      // Applying it now means that a refund normally holds by the time it is acknowledged. The runner is the net.
      await withDeadline(runner.runItem('inbox', id), APPLY_WAIT_MS).catch((error) =>
        log.warn({ id, error }, 'delivery left to the runner'),
      );
      return id;
    },
  };
}
