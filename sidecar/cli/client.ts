import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { Command } from 'commander';
import { z } from 'zod';
import { dataOf, httpUrl, recordId } from '../../shared/schemas.ts';
import { SetupError, safeMessage } from '../platform/errors.ts';
import { validate } from '../platform/validate.ts';
import { buildClientFile } from './client-file.ts';

const FILE_NAME = 'gatehouse-client.php';
const WAIT_MS = 15_000;

const publicKey = z.string().regex(/^[A-Za-z\d+/]{43}=$/, 'must be 32 bytes in base64');
const keyList = dataOf(z.array(z.object({ public_key: publicKey })));

const flags = z.object({
  '--store': httpUrl
    .refine((url) => !/[?#@]/.test(url), 'must have no query, fragment or password')
    .transform((url) => new URL(url).href.replace(/\/+$/, '')),
  '--product': recordId,
  '--namespace': z
    .string()
    .regex(/^(?!namespace(\\|$))[a-z_]\w*(\\[a-z_]\w*)*$/i, "must be a PHP namespace, like 'Acme\\MyPlugin'"),
  '--slug': z.string().regex(/^[\w.-]{1,100}$/, 'must be at most 100 letters, digits, dots, dashes and underscores'),
  '--public-key': publicKey.optional(),
});

async function fetchPublicKey(store: string): Promise<string> {
  const url = `${store}/?rest_route=/gatehouse/v1/signing-keys`;
  const failure = (cause: string) =>
    new SetupError(`No public key came from ${url}: ${cause}. Check --store, or pass --public-key.`);
  // A redirect would turn buyers' calls into GETs, so the address must be the final one.
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(WAIT_MS) }).catch((error) => {
    throw failure(safeMessage(error));
  });
  const key = keyList.safeParse(await response.json().catch(() => null)).data?.data.at(-1);
  if (key) return key.public_key;
  const location = response.headers.get('location');
  throw failure(location ? `it redirects to ${location}` : `it answered ${response.status} without one`);
}

async function isTheme(dir: string): Promise<boolean> {
  return /Theme Name:/i.test(await readFile(join(dir, 'style.css'), 'utf8').catch(() => ''));
}

const phpText = (text: string) => `'${text.replace(/[\\']/g, '\\$&')}'`;

function startingLines(slug: string, settings: Record<string, string>): string {
  const name = `${slug.toLowerCase().replace(/\W/g, '_').replace(/^\d/, '_$&')}_license`;
  return [
    `function ${name}()`,
    '{',
    '    static $license;',
    `    return $license ??= (require __DIR__ . '/${FILE_NAME}')([`,
    ...Object.entries(settings).map(([setting, value]) => `        '${setting}' => ${value},`),
    '    ]);',
    '}',
    `${name}();`,
  ].join('\n');
}

async function writeClient(folder: string, options: Record<string, string | undefined>): Promise<void> {
  const dir = resolve(folder);
  const given = {
    '--store': options.store,
    '--product': options.product,
    '--namespace': options.namespace,
    '--slug': options.slug ?? basename(dir),
    '--public-key': options.publicKey,
  };
  if (!existsSync(dir)) throw new SetupError(`There is no folder ${dir}.`);
  const { '--store': store, '--slug': slug, ...rest } = validate(flags, given, 'options');
  const key = rest['--public-key'] ?? (await fetchPublicKey(store));
  const type = (await isTheme(dir)) ? 'theme' : 'plugin';
  await writeFile(join(dir, FILE_NAME), await buildClientFile(rest['--namespace'], slug));

  if (store.startsWith('http:')) console.error('The address is not https, so licence keys will travel in the clear.');
  const place = type === 'theme' ? "the theme's functions.php" : "the plugin's main file";
  console.error(`Wrote ${join(dir, FILE_NAME)}.\nAdd "Update URI: ${store}/" to the header, and this to ${place}:\n`);
  console.log(
    startingLines(slug, {
      file: '__FILE__',
      type: phpText(type),
      slug: phpText(slug),
      store_url: phpText(store),
      item_id: String(rest['--product']),
      public_key: phpText(key),
    }),
  );
}

export const clientCommand = () =>
  new Command('client')
    .description('write the licence client into a plugin or theme, and print the lines that start it')
    .argument('[folder]', "the plugin's or theme's folder", '.')
    .requiredOption('--store <url>', "the store's public address")
    .requiredOption('--product <id>', "the product's id in the store")
    .requiredOption('--namespace <name>', 'your PHP namespace')
    .option('--slug <slug>', "the product's slug and text domain (default: the folder's name)")
    .option('--public-key <key>', "the store's signing key (default: ask the store)")
    .action(writeClient);
