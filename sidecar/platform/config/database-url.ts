import { z } from 'zod';
import type { DatabaseConfig } from '../database/connect.ts';

export type DatabaseAddress = Omit<DatabaseConfig, 'tablePrefix' | 'poolSize'>;

export const DEFAULT_DATABASE_PORT = 3306;

function parseDatabaseUrl(text: string): DatabaseAddress | undefined {
  try {
    const url = new URL(text);
    const database = decodeURIComponent(url.pathname.slice(1));
    const hasUnknownOption = [...url.searchParams].some(
      ([name, value]) => name !== 'socket' && !(name === 'tls' && ['true', 'false'].includes(value)),
    );
    if (!/^(mysql|mariadb):$/.test(url.protocol) || !url.username || !database || hasUnknownOption) return undefined;
    return {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port || DEFAULT_DATABASE_PORT),
      socketPath: url.searchParams.get('socket') ?? undefined,
      user: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      database,
      tls: url.searchParams.get('tls') === 'true',
    };
  } catch {
    return undefined;
  }
}

export function formatDatabaseUrl({ host, port, socketPath, user, password, database, tls }: DatabaseAddress): string {
  const options = new URLSearchParams({ ...(socketPath && { socket: socketPath }), ...(tls && { tls: 'true' }) });
  const login = `${encodeURIComponent(user)}:${encodeURIComponent(password)}`;
  const server = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return `mysql://${login}@${server}/${encodeURIComponent(database)}${options.size > 0 ? `?${options}` : ''}`;
}

export const databaseUrl = z
  .string({ error: 'is required, unless --wordpress names the folder with wp-config.php' })
  .transform((text, context) => {
    const address = parseDatabaseUrl(text);
    if (address) return address;
    context.addIssue(
      'must look like mysql://user:password@host:3306/database, percent-encoded, with only the options socket and tls',
    );
    return z.NEVER;
  });
