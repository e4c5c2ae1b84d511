import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import type { Config } from '../platform/config/config.ts';
import { withDeadline } from '../platform/deadline.ts';
import { createLogger } from '../platform/logger.ts';
import { startSidecar } from '../sidecar.ts';
import { loadConfig, withDatabase, wordpressOption } from './load-config.ts';
import { stopRequested } from './signals.ts';

// Inside the 30 seconds that most supervisors allow. Work that is cut off is taken up again later.
const STOP_LIMIT_MS = 25_000;

export async function serveUntilStopped(config: Config, options?: { withTestClock: boolean }): Promise<never> {
  // Where memory is plentiful, V8 would let a billing run's garbage grow to four times what is in use.
  setFlagsFromString('--heap-growing-percent=50');
  const log = createLogger(config.logLevel);
  const sidecar = await startSidecar(config, log, options);
  const stopping = stopRequested();
  log.info({ url: sidecar.url }, 'listening');
  await stopping;
  log.info('stopping');
  await withDeadline(sidecar.stop(), STOP_LIMIT_MS).catch((error) => log.warn({ error }, 'stopped with work in hand'));
  process.exit(0);
}

export const serveCommand = () =>
  new Command('serve')
    .description('run the sidecar, migrating first')
    .addOption(wordpressOption())
    .option('--host <address>', 'listen on this address (GATEHOUSE_HOST, default 127.0.0.1)')
    .option('--port <number>', 'listen on this port (GATEHOUSE_PORT, default 8787)')
    .action(({ wordpress, host, port }) =>
      serveUntilStopped(loadConfig(wordpress, { GATEHOUSE_HOST: host, GATEHOUSE_PORT: port })),
    );

export const migrateCommand = () =>
  new Command('migrate')
    .description("create or update Gatehouse's tables")
    .addOption(wordpressOption())
    .action(({ wordpress }) =>
      withDatabase(loadConfig(wordpress), async (_db, applied) => {
        console.log(applied.length > 0 ? `Applied ${applied.join(', ')}.` : 'The database is up to date.');
      }),
    );
