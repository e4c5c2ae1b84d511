import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Settings } from '../../platform/config/config.ts';
import { DEFAULT_DATABASE_PORT, formatDatabaseUrl } from '../../platform/config/database-url.ts';
import { isStripeSetting } from '../../platform/config/stripe-settings.ts';
import { SetupError, safeMessage } from '../../platform/errors.ts';
import { decodeText } from '../../platform/http/body.ts';
import { PhpConstants } from './php-constants.ts';

const MYSQLI_CLIENT_SSL = 2048;

// To PHP, "localhost" means the server's socket, and accounts are often granted for that only.
const USUAL_SOCKETS = ['/run/mysqld/mysqld.sock', '/var/lib/mysql/mysql.sock', '/tmp/mysql.sock'];

/** WordPress also looks one folder up, unless that folder is another installation. */
export function findWpConfig(wordpressDir: string): string {
  const dir = resolve(wordpressDir);
  const parent = dirname(dir);
  if (existsSync(join(dir, 'wp-config.php'))) return join(dir, 'wp-config.php');
  const isInstallation = (folder: string) => existsSync(join(folder, 'wp-settings.php'));
  if (isInstallation(dir) && !isInstallation(parent) && existsSync(join(parent, 'wp-config.php'))) {
    return join(parent, 'wp-config.php');
  }
  throw new SetupError(`--wordpress: there is no wp-config.php in ${dir}.`);
}

function decodeSource(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch {
    // Old editors save accented comments in a one-byte encoding, which PHP does not mind.
    return bytes.toString('utf8');
  }
}

function parse(path: string, environment: NodeJS.ProcessEnv): PhpConstants {
  try {
    return new PhpConstants(decodeSource(readFileSync(path)), path, environment);
  } catch (error) {
    // The parser's message quotes the text at fault, which can be a password.
    const line = error instanceof SyntaxError && /on line \d+/.exec(error.message)?.[0];
    throw new SetupError(`Cannot read ${path}: ${line ? `it has a PHP syntax error ${line}` : safeMessage(error)}.`);
  }
}

/** DB_HOST is a host or [IPv6 address], then optionally :port, then optionally :/path/to/socket. */
function parseHost(text: string) {
  const [, address = '', socket] = /^(?:p:)?(.*?)(?::(\/.*))?$/s.exec(text.trim()) ?? [];
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(address) ?? [];
  const host = (bracketed ?? plain ?? address) || 'localhost';
  const usualSocket = host === 'localhost' && !port ? USUAL_SOCKETS.find(existsSync) : undefined;
  return { host, port: Number(port ?? DEFAULT_DATABASE_PORT), socketPath: socket ?? usualSocket };
}

/** Adds what wp-config.php says to the given settings, which win. */
export function withWpConfig(given: Settings, wordpressDir: string, environment: NodeJS.ProcessEnv): Settings {
  const path = findWpConfig(wordpressDir);
  const { constants, variables } = parse(path, environment);

  function required(name: string, alternative: keyof Settings): string {
    const value = name.startsWith('$') ? variables.get(name.slice(1)) : constants.get(name);
    if (typeof value === 'string' && value.includes('\uFFFD')) {
      throw new SetupError(`${name} in ${path} is not UTF-8 text. Save the file as UTF-8, or set ${alternative}.`);
    }
    if (typeof value === 'string') return value;
    throw new SetupError(
      `${path} does not set ${name} in a way that can be read without running it. Set ${alternative}.`,
    );
  }
  const optional = (name: string) => {
    const value = constants.get(name);
    return typeof value === 'string' && value !== '' ? value : undefined;
  };
  const databaseUrl = () => {
    const [database = '', user = '', password = '', host = ''] = ['DB_NAME', 'DB_USER', 'DB_PASSWORD', 'DB_HOST'].map(
      (name) => required(name, 'GATEHOUSE_DATABASE_URL'),
    );
    const tls = (Number(optional('MYSQL_CLIENT_FLAGS')) & MYSQLI_CLIENT_SSL) !== 0;
    return formatDatabaseUrl({ ...parseHost(host), database, user, password, tls });
  };

  const home = optional('WP_HOME');
  return {
    GATEHOUSE_PUBLIC_URL: home && URL.canParse(home) ? home : undefined,
    GATEHOUSE_SECRET: optional('GATEHOUSE_SECRET'),
    ...Object.fromEntries([...constants.keys()].filter(isStripeSetting).map((name) => [name, optional(name)])),
    ...given,
    GATEHOUSE_DATABASE_URL: given.GATEHOUSE_DATABASE_URL ?? databaseUrl(),
    GATEHOUSE_TABLE_PREFIX: given.GATEHOUSE_TABLE_PREFIX ?? required('$table_prefix', 'GATEHOUSE_TABLE_PREFIX'),
  };
}
