import { randomUUID } from 'node:crypto';
import type { EntryType } from './tables.ts';

/** It begins with the time, so that new rows go to the end of their index. */
export function newId(prefix: 'wal' | 'lot' | 'rsv' | 'txn', now: Date): string {
  const random = randomUUID();
  return `${prefix}_${now.getTime().toString(16).padStart(12, '0')}${random.slice(0, 8)}${random.slice(-8)}`;
}

const PREFIXES: Partial<Record<EntryType, string>> = {
  credit: 'crd',
  deposit: 'dep',
  debit: 'dbt',
  commit: 'dbt',
  transfer: 'trf',
  payout: 'pay',
};

/** A credit, a debit and the like are each one transaction, under a prefix of their own. */
export const movementId = (type: EntryType, entryId: string) => (PREFIXES[type] ?? 'txn') + entryId.slice(3);

export const entryIdOf = (id: string) => id.replace(/^(crd|dep|dbt|trf|pay)_/, 'txn_');
