import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { aptDownload, download, downloadDirs, unpackDebianPackages } from './downloads.ts';
import { findProgram, runVisibly } from './programs.ts';

const SYSTEM_COPY = '/usr/share/wordpress';
const DEBIAN_PACKAGES = ['wordpress', 'php-getid3', 'libjs-cropper', 'libjs-underscore'];
const CURL_DOWNLOAD = ['curl', '-fL', '-o', 'wordpress.tar.gz', 'https://wordpress.org/latest.tar.gz'];
const ADVICE = 'Unpack WordPress yourself and pass its folder as --wordpress-dir.';

export const isWordPress = (dir: string) => existsSync(join(dir, 'wp-settings.php'));

/** A pristine WordPress to copy sites from. */
export function findWordPress(): string | undefined {
  return [SYSTEM_COPY, ...downloadDirs('wordpress').map((dir) => join(dir, SYSTEM_COPY))].find(isWordPress);
}

export const wordpressDownloadCommand = () => (findProgram('apt-get') ? aptDownload(DEBIAN_PACKAGES) : CURL_DOWNLOAD);

function unpackOfficialArchive(dir: string): void {
  const parent = join(dir, 'unpacked', SYSTEM_COPY, '..');
  mkdirSync(parent, { recursive: true });
  runVisibly(CURL_DOWNLOAD, ADVICE, dir);
  runVisibly(['tar', '-xzf', 'wordpress.tar.gz', '-C', parent], ADVICE, dir);
}

export function downloadWordPress(): void {
  const fromDebian = (dir: string) => unpackDebianPackages(dir, DEBIAN_PACKAGES, ADVICE);
  download('wordpress', findProgram('apt-get') ? fromDebian : unpackOfficialArchive, findWordPress);
}
