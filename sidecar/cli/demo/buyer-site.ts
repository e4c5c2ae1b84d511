import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { randomHex } from '../../platform/crypto.ts';
import { DEMO_FILES, LocalSite } from '../local/local-site.ts';
import { ensureDatabase } from '../local/mariadb.ts';
import { freePort } from '../local/ports.ts';
import type { Processes } from '../local/processes.ts';
import { SAMPLE_MAIN_FILE, samplePluginSource } from './sample-data.ts';
import type { Demo } from './start-demo.ts';

/** A second WordPress with a database of its own, standing for a buyer's site. */
export async function installBuyerSite(processes: Processes, store: Demo, dir: string): Promise<LocalSite> {
  const site = new LocalSite(processes, {
    dir,
    title: "Buyer's site",
    port: await freePort(),
    database: await ensureDatabase(store.mariadb.address, `buyer_${randomHex(4)}`),
    admin: { username: 'admin', password: randomHex(8) },
  });
  await site.copyCore((await store.site.source()) ?? '');
  await site.install();
  return site;
}

/** Installs version 1.0.0 of the sample plugin, and returns what the site's owner can do with it. */
export async function useSamplePlugin(site: LocalSite, storeUrl: string, workDir: string) {
  const mainFile = join(workDir, SAMPLE_MAIN_FILE);
  await mkdir(dirname(mainFile), { recursive: true });
  await writeFile(mainFile, samplePluginSource('1.0.0', storeUrl));
  await site.addPlugin(dirname(mainFile));

  const run = <Result>(script: string, input: object) =>
    site.runScript<Result>(join(DEMO_FILES, 'scripts', script), input);
  const plugin = { plugin: SAMPLE_MAIN_FILE };
  return {
    activate: (key: string) => run<{ status?: string; error_type?: string }>('activate-license.php', { key }),
    checkForUpdate: () => run<{ new_version: string; package: string } | null>('check-for-update.php', plugin),
    installUpdate: () => run<{ version: string; is_active: boolean; errors: string[] }>('install-update.php', plugin),
  };
}
