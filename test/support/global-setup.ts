import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startMariaDb } from '../../sidecar/cli/local/mariadb.ts';
import { freePort } from '../../sidecar/cli/local/ports.ts';
import { Processes } from '../../sidecar/cli/local/processes.ts';

// Every suite creates all the tables, and nothing here has to survive a crash.
const QUICK_TABLES = [
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-file-per-table=0',
  '--innodb-doublewrite=0',
  '--sync-frm=0',
  '--debug-no-sync',
];

/** One MariaDB for the suites that need no WordPress, and one folder for everything that tests write. */
export default async function setUp({ provide }) {
  const dir = await mkdtemp(join(tmpdir(), 'gatehouse-test-'));
  const processes = new Processes();
  const { address } = await startMariaDb(
    processes,
    join(dir, 'mariadb'),
    await freePort(),
    'test-password',
    QUICK_TABLES,
  );
  provide('mariadb', address);
  provide('scratchDir', dir);
  return async () => {
    await processes.stopAll();
    await rm(dir, { recursive: true, force: true });
  };
}
