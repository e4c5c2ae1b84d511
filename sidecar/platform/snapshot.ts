import { LRUCache } from 'lru-cache';
import type { Context, DataAccess } from './context.ts';

const MAX_ENTRIES = 2000;

// WordPress's own options, and rows edited by hand, change without a new revision.
const MAX_AGE_MS = 10_000;

/** What seldom changes, as of one revision or later. */
export class Snapshot {
  readonly #data: DataAccess;
  readonly #entries = new LRUCache<string, Promise<unknown>>({ max: MAX_ENTRIES });

  constructor(data: DataAccess) {
    this.#data = data;
  }

  /** One name must always go with one loader. A failure is not kept. */
  remember<Value>(name: string, load: (context: Context) => Promise<Value>): Promise<Value> {
    const known = this.#entries.get(name);
    if (known) return known as Promise<Value>;
    const loading = load(this.#data.read());
    this.#entries.set(name, loading);
    loading.catch(() => this.#entries.delete(name));
    return loading;
  }
}

/** Gives the snapshot for the revision that a query has just read. */
export function createSnapshots(data: DataAccess): (revision: string | null) => Snapshot {
  let latest: { revision: string | null; takenAt: number; snapshot: Snapshot } | undefined;
  return (revision) => {
    const now = performance.now();
    if (!latest || latest.revision !== revision || now - latest.takenAt > MAX_AGE_MS) {
      latest = { revision, takenAt: now, snapshot: new Snapshot(data) };
    }
    return latest.snapshot;
  };
}
