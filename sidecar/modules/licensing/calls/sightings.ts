import { sql } from 'kysely';
import { formatGmt } from '../../../../shared/calendar.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { inTransaction } from '../../../platform/database/transaction.ts';
import type { Logger } from '../../../platform/logger.ts';
import type { Versions } from '../sites/activations.ts';

const WRITE_AFTER_MS = 1000;
const ROWS_PER_STATEMENT = 1000;
const MAX_PENDING = 100_000;

type Sighting = [activationId: number, seenAt: Date, versions: Versions];

/** A version that was not reported keeps its value. */
async function writeSightings(db: Db, sightings: Sighting[]): Promise<void> {
  const rows = sightings.map(([id, seenAt, { server_version, platform_version, product_version }]) => [
    id,
    formatGmt(seenAt),
    server_version || null,
    platform_version || null,
    product_version || null,
  ]);
  await sql`update json_table(${JSON.stringify(rows)}, '$[*]' columns (
      id bigint unsigned path '$[0]',
      seen_at datetime path '$[1]',
      server_version varchar(100) character set ascii path '$[2]',
      platform_version varchar(100) character set ascii path '$[3]',
      product_version varchar(100) character set ascii path '$[4]'
    )) as seen straight_join ${sql.table('gh_activations')} as seat on seat.id = seen.id
    set seat.last_seen_at = seen.seen_at,
      seat.server_version = coalesce(seen.server_version, seat.server_version),
      seat.platform_version = coalesce(seen.platform_version, seat.platform_version),
      seat.product_version = coalesce(seen.product_version, seat.product_version)`.execute(db);
}

/** Keeps when each site last called, and writes it a moment later. A crash or an outage loses that moment's. */
export class Sightings {
  readonly #db: Db;
  readonly #log: Logger;
  #pending = new Map<number, Sighting>();
  #timer: NodeJS.Timeout | undefined;
  #writing = Promise.resolve();

  constructor(db: Db, log: Logger) {
    this.#db = db;
    this.#log = log;
  }

  note(activationId: number, seenAt: Date, versions: Versions): void {
    if (this.#pending.size >= MAX_PENDING) return;
    const earlier = this.#pending.get(activationId)?.[2];
    const latest = {
      server_version: versions.server_version || earlier?.server_version || '',
      platform_version: versions.platform_version || earlier?.platform_version || '',
      product_version: versions.product_version || earlier?.product_version || '',
    };
    this.#pending.set(activationId, [activationId, seenAt, latest]);
    this.#timer ??= setTimeout(() => void this.flush(), WRITE_AFTER_MS).unref();
  }

  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#writing = this.#writing
      .then(() => this.#writePending())
      .catch((error) => this.#log.warn({ error }, 'last-seen times were not saved'));
    return this.#writing;
  }

  async #writePending(): Promise<void> {
    // In order of id, so that sidecars lock rows in the same order.
    const sightings = [...this.#pending.values()].sort(([a], [b]) => a - b);
    this.#pending = new Map();
    this.#timer = undefined;
    for (let start = 0; start < sightings.length; start += ROWS_PER_STATEMENT) {
      await inTransaction(this.#db, (db) => writeSightings(db, sightings.slice(start, start + ROWS_PER_STATEMENT)));
    }
  }
}
