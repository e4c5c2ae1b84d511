import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sha256 } from '../platform/crypto.ts';
import { packageRoot, packageVersion } from '../platform/package-info.ts';

const SOURCE_DIR = join(packageRoot, 'wp-plugin', 'client');
const PREAMBLE = /^[\s\S]*?^namespace .*;\s*/m;

/**
 * Joins the client's classes into one PHP file, which returns the function that starts it. The namespace ends in a
 * digest of the code, so copies that differ never share a class, and copies that are the same share all of them.
 */
export async function buildClientFile(namespace: string, textDomain: string): Promise<string> {
  const names = (await readdir(SOURCE_DIR)).filter((name) => name.endsWith('.php')).sort();
  const sources = await Promise.all(names.map((name) => readFile(join(SOURCE_DIR, name), 'utf8')));
  const classes = sources
    .map((source) => source.replace(PREAMBLE, ''))
    .join('\n')
    .replaceAll("'gatehouse-client'", `'${textDomain}'`)
    .replace(/^(?=.)/gm, '    ');
  return `<?php

// The licence client of Gatehouse ${packageVersion} (MIT licence). To change it, run \`gatehouse client\` again.

declare(strict_types=1);

namespace ${namespace}\\Gatehouse${sha256(classes).slice(0, 8)};

defined('ABSPATH') || exit;

if (!class_exists(Client::class, false)) {
${classes}}

return \\Closure::fromCallable([Client::class, 'start']);
`;
}
