import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../platform/errors.ts';
import { download, downloadDirs, unpackDebianPackages } from './downloads.ts';
import { findProgram } from './programs.ts';

const ADVICE = "Install nginx and PHP-FPM with this system's package manager, then try again.";

const phpVersion = () =>
  spawnSync('php', ['-r', 'echo PHP_MAJOR_VERSION, ".", PHP_MINOR_VERSION;'], { encoding: 'utf8' }).stdout ?? '';

const packages = () => ['nginx', `php${phpVersion()}-fpm`];

const findServer = (name: string) =>
  findProgram(name) ??
  downloadDirs('web-server')
    .map((dir) => join(dir, 'usr', 'sbin', name))
    .find(existsSync);

/** The programs under which the tests and the benchmark run WordPress as a real store does. */
export function findWebServer(): { nginx: string; phpFpm: string } | undefined {
  const [nginx, phpFpm] = [findServer('nginx'), findServer(`php-fpm${phpVersion()}`) ?? findProgram('php-fpm')];
  return nginx && phpFpm ? { nginx, phpFpm } : undefined;
}

/** PHP must be installed first, since its version names the package. */
export function ensureWebServer(): void {
  if (findWebServer()) return;
  if (!findProgram('apt-get')) throw new SetupError(`Missing: nginx or PHP-FPM. ${ADVICE}`);
  download('web-server', (dir) => unpackDebianPackages(dir, packages(), ADVICE), findWebServer);
}
