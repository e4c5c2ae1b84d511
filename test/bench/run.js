import { mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, Command } from 'commander';
import { startMariaDb } from '../../dist/sidecar/cli/local/mariadb.js';
import { freePort } from '../../dist/sidecar/cli/local/ports.js';
import { Processes } from '../../dist/sidecar/cli/local/processes.js';
import { findWordPress } from '../../dist/sidecar/cli/machine/wordpress-source.js';
import { stopRequested } from '../../dist/sidecar/cli/signals.js';
import { benchLedger } from './ledger-bench.js';
import { benchLicenses } from './license-bench.js';
import { benchMemberImport } from './member-import-bench.js';
import { benchPricing } from './pricing-bench.js';
import { benchProtection } from './protection-bench.js';
import { benchRenewals } from './renewal-bench.js';

const PARTS = {
  licenses: benchLicenses,
  ledger: benchLedger,
  pricing: benchPricing,
  renewals: benchRenewals,
  import: benchMemberImport,
  protection: benchProtection,
};

// As a store of this size would have it: the tables fit in memory, and each commit is on disk.
const DATABASE_OPTIONS = [
  '--innodb-buffer-pool-size=2G',
  '--innodb-log-file-size=1G',
  '--innodb-flush-log-at-trx-commit=1',
];

function print({ rates, goals }) {
  console.log(`\nA second, on ${cpus().length} cores (${cpus()[0].model}) with Node ${process.version}:`);
  for (const [name, rate] of Object.entries(rates)) console.log(`  ${name.padEnd(48)}${rate.toFixed(0).padStart(8)}`);
  console.log('\nGoals:');
  for (const [what, value, goal, isMet] of goals) {
    console.log(`  ${what.padEnd(48)}${value.padStart(8)}  ${goal.padEnd(15)}${isMet ? 'met' : 'MISSED'}`);
  }
}

/** Each part has the machine to itself. Undefined when it is interrupted. */
async function runPart(bench, wordpressSource) {
  const dir = await mkdtemp(join(tmpdir(), 'gatehouse-bench-'));
  const processes = new Processes();
  async function run() {
    const mariadb = await startMariaDb(processes, join(dir, 'mariadb'), await freePort(), 'bench', DATABASE_OPTIONS);
    return bench(processes, mariadb, { dir, wordpressSource });
  }
  try {
    return await Promise.race([run(), stopRequested().then(() => undefined)]);
  } finally {
    await processes.stopAll();
    await rm(dir, { recursive: true, force: true });
  }
}

const command = new Command('npm run bench --')
  .addArgument(new Argument('[part]', 'run only this').choices(Object.keys(PARTS)))
  .option('--wordpress-dir <dir>', 'measure on a copy of this WordPress')
  .parse();
for (const name of command.args.length > 0 ? command.args : Object.keys(PARTS)) {
  const result = await runPart(PARTS[name], command.opts().wordpressDir ?? findWordPress());
  if (!result?.goals.every(([, , , isMet]) => isMet)) process.exitCode = 1;
  if (!result) break;
  print(result);
}
