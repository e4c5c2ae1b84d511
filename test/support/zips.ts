import { zipFiles } from '../../sidecar/cli/files.ts';

export const pluginHeader = (version, more = '') =>
  `<?php\n/**\n * Plugin Name: A Plugin\n * Version: ${version}\n${more} */\n`;

export const pluginZip = (slug, version, moreFiles = {}) =>
  zipFiles({ [`${slug}/${slug}.php`]: pluginHeader(version), ...moreFiles });

/** A release of `my-plugin`, with headers like `{ 'Requires PHP': '8.1' }`. */
export function releaseZip(version, headers = {}, moreFiles = {}) {
  const lines = Object.entries(headers).map(([name, value]) => ` * ${name}: ${value}\n`);
  return pluginZip('my-plugin', version, {
    'my-plugin/my-plugin.php': pluginHeader(version, lines.join('')),
    ...moreFiles,
  });
}
