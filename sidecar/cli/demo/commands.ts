import { existsSync, realpathSync, statSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { wholeNumber } from '../../../shared/schemas.ts';
import { SetupError } from '../../platform/errors.ts';
import { validate } from '../../platform/validate.ts';
import { Processes } from '../local/processes.ts';
import { shellLine } from '../machine/programs.ts';
import { ensureRequirements } from '../machine/requirements.ts';
import { isWordPress } from '../machine/wordpress-source.ts';
import { stopRequested } from '../signals.ts';
import { openDataDir } from './data-dir.ts';
import { samplePricingPage } from './sample-club.ts';
import { SAMPLE_SITE, sampleCheckoutLinks, senderTo } from './sample-data.ts';
import { type Demo, type DemoOptions, startDemo } from './start-demo.ts';
import { runTour } from './tour.ts';

interface DemoFlags {
  dataDir: string;
  port: string;
  wordpressDir?: string;
  plugin?: string[];
}

const progress = (step: string) => console.log(`${step}…`);

/** Runs the demo until `use` is done or the user interrupts, then stops all that it started. */
async function withDemo(options: DemoOptions, use: (processes: Processes, demo: Demo) => Promise<void>): Promise<void> {
  await ensureRequirements(options.wordpressSource ? ['mariadb', 'php'] : ['mariadb', 'php', 'wordpress']);
  const dataDir = await openDataDir(options.dir);
  const processes = new Processes();
  const running = startDemo(processes, dataDir, options).then((demo) => use(processes, demo));
  try {
    await Promise.race([running, stopRequested().then(() => progress('\nStopping'))]);
  } finally {
    await processes.stopAll();
    await running.catch(() => {});
    dataDir.release();
  }
}

async function printWelcome({ info, site, sampleGroupId }: Demo, dir: string): Promise<void> {
  const links = await sampleCheckoutLinks(info.sidecar_url, info.api_key);
  const buying = links.length > 0 ? `Buy with the test gateway:\n\n  ${links.join('\n  ')}\n\n` : '';
  const pricing = await samplePricingPage(senderTo(info.sidecar_url, info.api_key), sampleGroupId);
  const joining = pricing ? `Join the sample club, and set your password from the mail:\n\n  ${pricing}\n\n` : '';
  const { license_key, product_id } = info.sample;
  const check = `${site.url}/?fluent-cart=check_license&license_key=${license_key}&item_id=${product_id}&site_url=${SAMPLE_SITE}`;
  console.log(`
Gatehouse is running.

  Store     ${site.url}
  Login     ${site.url}/wp-admin/  as ${info.admin.username}, password ${info.admin.password}
  Sidecar   ${info.sidecar_url}  (its API key is in ${join(dir, 'demo.json')})
  Mail      ${site.mailDir}

Check the sample licence:

  ${shellLine(['curl', check])}

${buying}${joining}Ctrl-C stops everything. The data stays in ${dir}.`);
}

// A part that is stopped stays stopped, so that an outage can be tried out.
async function watchParts(processes: Processes, { mariadb, wordpress, sidecar }: Demo): Promise<void> {
  const parts = Object.entries({ MariaDB: mariadb, WordPress: wordpress, 'The sidecar': sidecar });
  await Promise.all(
    parts.map(async ([name, { ended }]) => {
      await ended;
      if (!processes.isStopping) console.log(`${name} has stopped. Start the demo again to bring it back.`);
    }),
  );
}

function existingFolder(flag: string, path: string): string {
  if (!existsSync(path) || !statSync(path).isDirectory()) throw new SetupError(`${flag}: ${path} is not a folder.`);
  return resolve(path);
}

async function demo(flags: DemoFlags): Promise<void> {
  const wordpressSource = flags.wordpressDir && realpathSync(existingFolder('--wordpress-dir', flags.wordpressDir));
  if (wordpressSource && !isWordPress(wordpressSource)) {
    throw new SetupError(`--wordpress-dir: ${wordpressSource} is not WordPress; it has no wp-settings.php.`);
  }
  const dir = resolve(flags.dataDir);
  if (wordpressSource?.startsWith(join(dir, '/'))) throw new SetupError('--wordpress-dir must be outside --data-dir.');
  const port = validate(wholeNumber(0, 65535), flags.port, '--port');
  const plugins = (flags.plugin ?? []).map((path) => existingFolder('--plugin', path));
  await withDemo({ dir, port, wordpressSource, plugins, progress, hasSampleClub: true }, async (processes, started) => {
    await printWelcome(started, dir);
    return watchParts(processes, started);
  });
}

async function tour(): Promise<void> {
  const dir = await mkdtemp(join(tmpdir(), 'gatehouse-tour-'));
  try {
    await withDemo({ dir, port: 0, plugins: [], progress }, (processes, store) => runTour(processes, store, dir));
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

export const demoCommand = () =>
  new Command('demo')
    .description('run a private MariaDB, WordPress and sidecar with sample data')
    .option('--data-dir <dir>', 'where the demo keeps its data', '.gatehouse')
    .option('--port <number>', "WordPress's port, or 0 for any free one", '8080')
    .option('--wordpress-dir <dir>', 'copy this WordPress')
    .option('--plugin <dir>', 'also activate this plugin; may be repeated', (dir, dirs: string[] = []) => [
      ...dirs,
      dir,
    ])
    .action(demo);

export const tourCommand = () =>
  new Command('tour').description('watch a sale become an installed update, on two throwaway sites').action(tour);
