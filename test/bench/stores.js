import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createConnection } from 'mysql2/promise';
import { addSampleData } from '../../dist/sidecar/cli/demo/sample-data.js';
import { LocalSite } from '../../dist/sidecar/cli/local/local-site.js';
import { ensureDatabase } from '../../dist/sidecar/cli/local/mariadb.js';
import { answersOk, freePort } from '../../dist/sidecar/cli/local/ports.js';
import { PLUGIN_DIR } from '../../dist/sidecar/cli/plugin.js';
import { formatDatabaseUrl } from '../../dist/sidecar/platform/config/database-url.js';
import { serveWithNginx } from '../support/nginx.js';
import { loadLicenses } from './licenses.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const GATEHOUSE = here('../../bin/gatehouse.js');

export async function startNode(processes, dir, name, args, env) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const { pid } = await processes.startServer({
    name,
    command: [process.execPath, ...args],
    env: { ...env, PORT: port, GATEHOUSE_PORT: port },
    logPath: join(dir, `${name}.log`),
    isReady: () => answersOk(`${url}/readyz`),
  });
  return { url, pid };
}

export async function createKey(processes, databaseUrl) {
  const gatehouse = ['env', '-i', `GATEHOUSE_DATABASE_URL=${databaseUrl}`, process.execPath, GATEHOUSE];
  return (await processes.run('Creating a key', [...gatehouse, 'keys', 'create', 'bench', '--scopes', '*'])).trim();
}

/** A WordPress with the plugin under nginx, a sidecar with its default settings, and both baselines. */
export async function startStore(processes, mariadb, { dir, count, wordpressSource }) {
  const database = await ensureDatabase(mariadb.address, `store_${count}`);
  const admin = { username: 'admin', password: database.password };
  const site = new LocalSite(processes, {
    dir,
    title: 'Store',
    port: await freePort(),
    database,
    admin,
    constants: { DISABLE_WP_CRON: true },
  });
  await site.copyCore(wordpressSource);
  await site.install();
  await site.addPlugin(PLUGIN_DIR);
  await copyFile(here('baseline-a.php'), join(site.wordpressDir, 'wp-content', 'mu-plugins', 'baseline-a.php'));

  const wordpress = ['--wordpress', site.wordpressDir];
  const env = { GATEHOUSE_STORAGE_DIR: join(dir, 'releases'), GATEHOUSE_TRUSTED_PROXIES: 'loopback' };
  const sidecar = await startNode(processes, dir, 'sidecar', [GATEHOUSE, 'serve', ...wordpress], env);
  const plainUrl = await serveWithNginx(processes, join(dir, 'nginx'), site, sidecar.url);
  // The caller's own GATEHOUSE_ settings could point at a real store.
  const newKey = ['env', '-i', process.execPath, GATEHOUSE, 'keys', 'create', 'bench', '--scopes', '*', ...wordpress];
  const apiKey = (await processes.run('Creating a key', newKey)).trim();
  await addSampleData(sidecar.url, apiKey, site.url);

  const databaseUrl = formatDatabaseUrl(database);
  const connection = await createConnection(databaseUrl);
  connection.on('error', () => {});
  await loadLicenses(connection, count);
  const baseline = await startNode(processes, dir, 'baseline', [here('baseline-b.js')], { DATABASE_URL: databaseUrl });
  return { count, site, plainUrl, sidecar, baseline, apiKey, connection };
}
