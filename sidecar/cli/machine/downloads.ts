import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '../../platform/package-info.ts';
import { runVisibly, tryVisibly } from './programs.ts';

// The second serves accounts that have no home folder to write to.
const CACHE_DIRS = [
  join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gatehouse'),
  join(packageRoot, '.cache'),
];

/** Where a download of this name may have been unpacked. */
export const downloadDirs = (name: string) => CACHE_DIRS.map((dir) => join(dir, name));

export const aptDownload = (packages: string[]) => ['apt-get', 'download', '-q', ...packages];

/** Installing some of Debian's packages would also start a web server, so those are only unpacked. */
export function unpackDebianPackages(dir: string, packages: string[], advice: string): void {
  const download = aptDownload(packages);
  if (!tryVisibly(download, dir)) {
    // The system's package lists are old or missing. Lists of our own need no root.
    mkdirSync(join(dir, 'lists', 'partial'), { recursive: true });
    const ownLists = ['-o', `Dir::State::Lists=${join(dir, 'lists')}`, '-o', `Dir::Cache=${dir}`];
    runVisibly(['apt-get', 'update', '-q', ...ownLists], advice);
    runVisibly([...download, ...ownLists], advice, dir);
  }
  for (const file of readdirSync(dir).filter((name) => name.endsWith('.deb'))) {
    runVisibly(['dpkg', '-x', file, 'unpacked'], advice, dir);
  }
}

function makeWorkDir(candidates: string[]): string {
  const [cacheDir = '', ...others] = candidates;
  try {
    mkdirSync(cacheDir, { recursive: true });
    return mkdtempSync(join(cacheDir, 'download-'));
  } catch (error) {
    if (others.length === 0) throw error;
    return makeWorkDir(others);
  }
}

/** `unpack` fills the folder `unpacked` of a work folder. The download appears whole or not at all. */
export function download(name: string, unpack: (dir: string) => void, isPresent: () => unknown): void {
  const dir = makeWorkDir(CACHE_DIRS);
  try {
    unpack(dir);
    // Another run may have finished first.
    if (isPresent()) return;
    rmSync(join(dir, '..', name), { recursive: true, force: true });
    renameSync(join(dir, 'unpacked'), join(dir, '..', name));
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}
