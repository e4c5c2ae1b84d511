import type { DatabaseAddress } from '../../platform/config/database-url.ts';
import { sha256 } from '../../platform/crypto.ts';
import { LOOPBACK } from './ports.ts';

export type Constants = Record<string, string | boolean>;

const SALT_NAMES = ['AUTH', 'SECURE_AUTH', 'LOGGED_IN', 'NONCE'].flatMap((name) => [`${name}_KEY`, `${name}_SALT`]);

const literal = (value: string | boolean) =>
  typeof value === 'boolean' ? String(value) : `'${value.replace(/[\\']/g, '\\$&')}'`;

/** A site that keeps to loopback and leaves its own files alone. */
export function wpConfigFile(database: DatabaseAddress, tablePrefix: string, more: Constants): string {
  const constants: Constants = {
    DB_NAME: database.database,
    DB_USER: database.user,
    DB_PASSWORD: database.password,
    DB_HOST: `${database.host}:${database.port}`,
    DB_CHARSET: 'utf8mb4',
    ...Object.fromEntries(SALT_NAMES.map((name) => [name, sha256(name + database.database + database.password)])),
    // Application passwords work over plain HTTP only in this environment.
    WP_ENVIRONMENT_TYPE: 'local',
    WP_HTTP_BLOCK_EXTERNAL: true,
    WP_ACCESSIBLE_HOSTS: LOOPBACK,
    AUTOMATIC_UPDATER_DISABLED: true,
    FS_METHOD: 'direct',
    ...more,
  };
  return [
    '<?php',
    '// Written again each time the site starts.',
    ...Object.entries(constants).map(([name, value]) => `define('${name}', ${literal(value)});`),
    `$table_prefix = ${literal(tablePrefix)};`,
    "defined('ABSPATH') || define('ABSPATH', __DIR__ . '/');",
    "require_once ABSPATH . 'wp-settings.php';",
    '',
  ].join('\n');
}
