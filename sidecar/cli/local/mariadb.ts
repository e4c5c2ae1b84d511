import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import type { DatabaseAddress } from '../../platform/config/database-url.ts';
import { writePrivateFile } from '../files.ts';
import { findProgram, isRoot } from '../machine/programs.ts';
import { LOOPBACK } from './ports.ts';
import type { Processes, Server } from './processes.ts';

export type ServerAddress = Omit<DatabaseAddress, 'database'>;

export interface MariaDb extends Server {
  address: ServerAddress;
}

async function query({ host, port, user, password }: ServerAddress, sql: string, values: string[] = []) {
  const connection = await createConnection({ host, port, user, password });
  try {
    await connection.query(sql, values);
  } finally {
    await connection.end();
  }
}

export async function ensureDatabase(server: ServerAddress, database: string): Promise<DatabaseAddress> {
  await query(server, 'create database if not exists ?? character set utf8mb4', [database]);
  return { ...server, database };
}

/** A server of our own, all of whose files are in `dir`. It reads none of the system's settings. */
export async function startMariaDb(
  processes: Processes,
  dir: string,
  port: number,
  password: string,
  moreOptions: string[] = [],
): Promise<MariaDb> {
  const [dataDir, partialDir, initFile] = [join(dir, 'data'), join(dir, 'partial'), join(dir, 'account.sql')];
  const program = (name: string) => [findProgram(name) ?? name, '--no-defaults', ...(isRoot() ? ['--user=root'] : [])];
  const common = ['--skip-name-resolve', '--innodb-log-file-size=32M'];
  await mkdir(dir, { recursive: true });

  if (!existsSync(dataDir)) {
    await rm(partialDir, { recursive: true, force: true });
    // The installer is a shell script that splits some paths at spaces, so it is given relative ones.
    const install = [
      ...program('mariadb-install-db'),
      '--datadir=./partial',
      '--tmpdir=.',
      '--skip-test-db',
      ...common,
    ];
    await processes.run('Creating the database', ['/bin/sh', '-c', 'cd "$0" && exec "$@"', dir, ...install]);
    await rename(partialDir, dataDir);
  }

  const address = { host: LOOPBACK, port, user: 'gatehouse', password, tls: false };
  await writePrivateFile(
    initFile,
    `GRANT ALL ON *.* TO '${address.user}'@'${LOOPBACK}' IDENTIFIED BY '${password}';\n`,
  );
  const server = await processes.startServer({
    name: 'MariaDB',
    command: [
      ...program('mariadbd'),
      ...common,
      `--datadir=${dataDir}`,
      `--tmpdir=${dir}`,
      `--init-file=${initFile}`,
      `--bind-address=${LOOPBACK}`,
      `--port=${port}`,
      // Relative to the data folder, because a socket's whole path may be only about 100 characters.
      '--socket=mariadb.sock',
      '--pid-file=mariadb.pid',
      '--max-connections=500',
      ...moreOptions,
    ],
    logPath: join(dir, 'mariadb.log'),
    isReady: () => query(address, 'select 1').then(() => true),
  });
  return { ...server, address };
}
