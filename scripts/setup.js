// Runs before any package is installed, so it uses only Node.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

export const tool = (name) => join(root, 'node_modules', '.bin', name);

/** Returns the command's exit status. */
export function run(command, args = [], stdio = 'inherit') {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio });
  if (error) console.error(`Could not run ${command}: ${error.message}`);
  return status ?? 1;
}

// Standard output is left alone, because `npm pack` prints its result there.
function runStep(title, command, args) {
  console.error(title);
  const status = run(command, args, ['inherit', 2, 2]);
  if (status !== 0) process.exit(status);
}

function installPackages() {
  // The npm that started this script passes on its own flags, which may be --global or --dry-run.
  const here = ['--prefix', root, '--no-global', '--no-dry-run'];
  runStep('Installing packages: npm ci', 'npm', [
    'ci',
    '--include=dev',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    ...here,
  ]);
}

export function build() {
  if (!['tsc', 'rolldown'].map(tool).every(existsSync)) installPackages();
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  // Types are checked by `npm run lint`.
  runStep('Building', tool('tsc'), ['--noCheck']);
  runStep('Building the screens', tool('rolldown'), ['--config', 'wp-plugin/screens/rolldown.config.js']);
  writeFileSync(join(root, 'dist', '.built'), '');
}

function checkNodeVersion() {
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major > 20 || (major === 20 && minor >= 19)) return;
  console.error(`Gatehouse needs Node 20.19 or later. This is ${process.version}.`);
  process.exit(1);
}

/** Installs packages and builds, where either is missing or out of date. Returns the built command line. */
export function setUp() {
  checkNodeVersion();
  if (!existsSync(tool('tsc')) || changedAt('package-lock.json') > changedAt('node_modules/.package-lock.json')) {
    installPackages();
  }
  const sources = ['sidecar', 'shared', 'wp-plugin/screens'].flatMap((dir) =>
    readdirSync(join(root, dir), { recursive: true }).map((path) => join(dir, path)),
  );
  if (sources.some((path) => changedAt(path) > changedAt('dist/.built'))) build();
  return import('../dist/sidecar/cli/index.js');
}
