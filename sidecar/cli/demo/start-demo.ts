import { join } from 'node:path';
import { createApiKey } from '../../platform/auth/api-keys.ts';
import { EVERY_SCOPE } from '../../platform/auth/scopes.ts';
import { parseConfig, type Settings } from '../../platform/config/config.ts';
import { formatDatabaseUrl } from '../../platform/config/database-url.ts';
import { SetupError } from '../../platform/errors.ts';
import { packageRoot } from '../../platform/package-info.ts';
import { changeKeys } from '../keys.ts';
import { DEMO_FILES, LocalSite, type SiteOptions } from '../local/local-site.ts';
import { ensureDatabase, startMariaDb } from '../local/mariadb.ts';
import { answersOk, freePort, LOOPBACK } from '../local/ports.ts';
import type { Processes, Server } from '../local/processes.ts';
import { findWordPress } from '../machine/wordpress-source.ts';
import { PLUGIN_DIR } from '../plugin.ts';
import type { DataDir } from './data-dir.ts';
import { addSampleClub } from './sample-club.ts';
import { addSampleData, senderTo } from './sample-data.ts';

const SIDECAR_SCRIPT = join(packageRoot, 'dist', 'sidecar', 'cli', 'demo', 'sidecar-process.js');

export interface DemoOptions extends Pick<SiteOptions, 'dir' | 'port' | 'tablePrefix' | 'basePath' | 'constants'> {
  /** Another WordPress to copy. Once used, it stays for later runs. */
  wordpressSource?: string;
  plugins: string[];
  /** More of the sidecar's, such as a gateway's. */
  settings?: Settings;
  /** Adds plans, locked posts and a pricing page. */
  hasSampleClub?: boolean;
  progress(step: string): void;
}

async function prepareSite(site: LocalSite, { wordpressSource, plugins, progress }: DemoOptions): Promise<void> {
  const current = await site.source();
  const source = wordpressSource ?? current ?? findWordPress();
  if (!source) throw new SetupError('WordPress was not found. Pass a copy as --wordpress-dir.');
  progress(current ? 'Preparing WordPress' : 'Installing WordPress');
  if (source !== current) await site.copyCore(source);
  await site.install();
  await site.addPlugin(PLUGIN_DIR);
  for (const dir of plugins) {
    progress(`Activating ${dir}`);
    await site.addPlugin(dir);
  }
}

function startSidecarProcess(processes: Processes, dir: string, settings: Settings): Promise<Server> {
  // The caller's own settings could point at a real store, or hold a real key to Stripe.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(GATEHOUSE|STRIPE)_/.test(name));
  return processes.startServer({
    name: 'The sidecar',
    command: [process.execPath, SIDECAR_SCRIPT],
    env: { ...Object.fromEntries(inherited), ...settings },
    logPath: join(dir, 'sidecar.log'),
    isReady: () => answersOk(`http://${LOOPBACK}:${settings.GATEHOUSE_PORT}/readyz`),
  });
}

/** Starts a private MariaDB, a WordPress with the plugin, and the sidecar. Stopping `processes` stops them all. */
export async function startDemo(processes: Processes, { state, save, announce }: DataDir, options: DemoOptions) {
  const { dir, progress } = options;
  const port = await freePort(options.port);
  if (options.port !== 0 && port !== options.port) {
    throw new SetupError(`Port ${options.port} is in use or not allowed. Choose another with --port.`);
  }
  const otherPort = (preferred: number | undefined) => freePort(preferred === port ? 0 : preferred);

  progress('Starting MariaDB');
  state.databasePort = await otherPort(state.databasePort);
  const mariadb = await startMariaDb(processes, join(dir, 'mariadb'), state.databasePort, state.databasePassword);
  const database = await ensureDatabase(mariadb.address, 'wordpress');

  const admin = { username: 'admin', password: state.adminPassword };
  const constants = { GATEHOUSE_TEST_CLOCK: true, ...options.constants };
  const site = new LocalSite(processes, { ...options, title: 'Gatehouse Demo', port, database, admin, constants });
  await prepareSite(site, options);
  state.applicationPassword ??= await site.runScript<string>(
    join(DEMO_FILES, 'scripts', 'application-password.php'),
    admin,
  );
  const wordpress = await site.serve();

  progress('Starting the sidecar');
  state.sidecarPort = await otherPort(state.sidecarPort);
  const sidecarUrl = `http://${LOOPBACK}:${state.sidecarPort}`;
  const settings = {
    ...options.settings,
    GATEHOUSE_DATABASE_URL: formatDatabaseUrl(database),
    GATEHOUSE_TABLE_PREFIX: options.tablePrefix ?? 'wp_',
    GATEHOUSE_PORT: String(state.sidecarPort),
    GATEHOUSE_STORAGE_DIR: join(dir, 'releases'),
    GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET: state.webhookSecrets.woocommerce,
    STRIPE_BR_WEBHOOK_SECRET: state.webhookSecrets.stripe_br,
    STRIPE_LLC_WEBHOOK_SECRET: state.webhookSecrets.stripe_llc,
  };
  const newKey = { name: 'Demo', scopes: [EVERY_SCOPE] };
  state.apiKey ??= (await changeKeys(parseConfig(settings), (change) => createApiKey(change, newKey))).key;
  await save();
  const restartSidecar = () => startSidecarProcess(processes, dir, settings);
  const sidecar = await restartSidecar();

  if (!state.sample) progress('Adding sample data');
  state.sample ??= await addSampleData(sidecarUrl, state.apiKey, site.url);
  await save();
  // Plugins finish setting themselves up on their first request.
  if (!(await answersOk(`${site.url}/wp-json/`))) throw new SetupError(`WordPress is failing. See ${site.errorLog}.`);
  if (options.hasSampleClub) state.sampleGroupId ??= await addSampleClub(senderTo(sidecarUrl, state.apiKey), site);
  await save();

  const info = {
    wordpress_url: site.url,
    sidecar_url: sidecarUrl,
    wordpress_dir: site.wordpressDir,
    database_url: settings.GATEHOUSE_DATABASE_URL,
    sidecar_pid: sidecar.pid,
    api_key: state.apiKey,
    admin: { ...admin, application_password: state.applicationPassword },
    webhook_secrets: state.webhookSecrets,
    sample: state.sample,
  };
  await announce(info);
  return { info, site, mariadb, wordpress, sidecar, restartSidecar, sampleGroupId: state.sampleGroupId };
}
export type Demo = Awaited<ReturnType<typeof startDemo>>;
