import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { SetupError } from '../platform/errors.ts';
import { packageRoot } from '../platform/package-info.ts';
import { readFolder, replaceFolder, zipFiles } from './files.ts';

export const PLUGIN_DIR = join(packageRoot, 'wp-plugin', 'gatehouse');

async function install({ wordpress }: { wordpress: string }): Promise<void> {
  const pluginsDir = resolve(wordpress, 'wp-content', 'plugins');
  if (!existsSync(pluginsDir)) {
    throw new SetupError(
      `--wordpress: ${pluginsDir} does not exist. If plugins are kept elsewhere, upload the file from "gatehouse plugin zip".`,
    );
  }
  await replaceFolder(PLUGIN_DIR, join(pluginsDir, 'gatehouse'));
  console.log(`Installed the plugin in ${join(pluginsDir, 'gatehouse')}. Activate it under Plugins in WordPress.`);
}

async function zip(file: string): Promise<void> {
  await writeFile(file, await zipFiles(await readFolder(PLUGIN_DIR)));
  console.log(`Wrote ${resolve(file)}. Upload it under Plugins > Add New in WordPress.`);
}

export function pluginCommand(): Command {
  const plugin = new Command('plugin').description('get the WordPress plugin');
  plugin
    .command('install')
    .description('copy the plugin into a site, replacing an older copy')
    .requiredOption('--wordpress <dir>', "the site's folder")
    .action(install);
  plugin
    .command('zip')
    .description('write the plugin as a ZIP')
    .argument('[file]', 'where to write it', 'gatehouse.zip')
    .action(zip);
  return plugin;
}
