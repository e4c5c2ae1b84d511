import { Kysely, MysqlDialect, type MysqlPool, sql } from 'kysely';
import { createPool, type Pool } from 'mysql2';
import { errorCode, SetupError, safeMessage } from '../errors.ts';
import { tablePrefixPlugin } from './table-prefix.ts';
import type { Db, Tables } from './tables.ts';

export interface DatabaseConfig {
  host: string;
  port: number;
  socketPath?: string;
  user: string;
  password: string;
  database: string;
  tls: boolean;
  tablePrefix: string;
  poolSize: number;
}

const MAX_WAITING_QUERIES = 2000;

// READ COMMITTED lets a transaction that waited for a row lock see what the holder wrote, and takes no gap locks.
const SESSION_SETUP = [
  "SET time_zone = '+00:00', sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'",
  // Callers that queue behind one stuck row would otherwise hold the whole pool for 50 seconds.
  'SET innodb_lock_wait_timeout = 5',
  // From 200 values on, a list is planned by statistics, which a billing run outdates: a batch would scan the table.
  'SET eq_range_index_dive_limit = 1000',
  'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
];

const pools = new WeakMap<Db, Pool>();

export function openDatabase({ tablePrefix, poolSize, tls, ...address }: DatabaseConfig): Db {
  const pool = createPool({
    ...address,
    ssl: tls ? { verifyIdentity: true } : undefined,
    connectionLimit: poolSize,
    queueLimit: MAX_WAITING_QUERIES,
    connectTimeout: 5000,
    enableKeepAlive: true,
    keepAliveInitialDelay: 10_000,
    charset: 'utf8mb4',
    timezone: 'Z',
    supportBigNumbers: true,
  });
  pool.on('connection', (connection) => {
    for (const statement of SESSION_SETUP) connection.query(statement, (error) => error && connection.destroy());
  });
  const db = new Kysely<Tables>({
    dialect: new MysqlDialect({ pool: pool as unknown as MysqlPool }),
    plugins: [tablePrefixPlugin(tablePrefix)],
  });
  pools.set(db, pool);
  return db;
}

/** For a statement that runs thousands of times a second: each connection has the server parse it only once. */
export function prepared<Row>(db: Db, statement: string): (parameters: string[]) => Promise<Row[]> {
  const pool = pools.get(db);
  if (!pool) throw new Error('A statement is prepared on the database itself, not on a transaction.');
  return (parameters) =>
    new Promise((resolve, reject) => {
      pool.execute(statement, parameters, (error, rows) => (error ? reject(error) : resolve(rows as Row[])));
    });
}

export async function pingDatabase(db: Db): Promise<void> {
  await sql`select 1`.execute(db);
}

/** Opens the database for a command, which should fail at once and say where it looked. */
export async function connectDatabase(config: DatabaseConfig): Promise<Db> {
  const db = openDatabase(config);
  try {
    await pingDatabase(db);
    return db;
  } catch (error) {
    await db.destroy();
    const place = config.socketPath ?? `${config.host}:${config.port}`;
    throw new SetupError(
      `Cannot open database ${config.database} at ${place} as ${config.user}: ${safeMessage(error)}`,
    );
  }
}

const OUTAGE_CODES = ['ER_SERVER_SHUTDOWN', 'ER_CON_COUNT_ERROR', 'ER_CONNECTION_KILLED', 'ER_LOCK_WAIT_TIMEOUT'];

export function isDatabaseOutage(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return 'fatal' in error || error.message === 'Queue limit reached.' || OUTAGE_CODES.includes(errorCode(error) ?? '');
}
