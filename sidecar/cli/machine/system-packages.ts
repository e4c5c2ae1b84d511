import { spawnSync } from 'node:child_process';
import { findProgram } from './programs.ts';

export type SystemPart = 'mariadb' | 'php' | 'phpcs' | 'chromium';

const PHP_EXTENSIONS = ['mysqli', 'curl', 'dom', 'mbstring', 'zip'];

export const PART_NAMES: Record<SystemPart, string> = {
  mariadb: 'MariaDB',
  php: `PHP with ${PHP_EXTENSIONS.join(', ')}`,
  phpcs: 'PHP_CodeSniffer',
  chromium: 'Chromium',
};

export const findChromium = () => ['chromium', 'chromium-browser', 'google-chrome'].map(findProgram).find(Boolean);

export function isInstalled(part: SystemPart): boolean {
  if (part === 'mariadb') return ['mariadbd', 'mariadb-install-db', 'my_print_defaults'].every(findProgram);
  if (part === 'phpcs') return findProgram('phpcs') !== undefined;
  if (part === 'chromium') return findChromium() !== undefined;
  const loaded = spawnSync('php', ['-m'], { encoding: 'utf8' }).stdout?.split(/\s+/) ?? [];
  return PHP_EXTENSIONS.every((extension) => loaded.includes(extension));
}

interface PackageManager {
  program: string;
  needsRoot: boolean;
  packages: Record<SystemPart, string>;
  commands(packages: string[]): string[][];
}

const MANAGERS: PackageManager[] = [
  {
    program: 'apt-get',
    needsRoot: true,
    // The -core packages have the programs but set up no service and no database.
    packages: {
      mariadb: 'mariadb-server-core mariadb-client-core',
      php: 'php-cli php-mysql php-curl php-xml php-mbstring php-zip',
      phpcs: 'php-codesniffer',
      chromium: 'chromium',
    },
    // --no-remove keeps apt from replacing a MySQL server that is installed.
    commands: (packages) => [
      ['apt-get', 'update', '-q'],
      [
        'env',
        'DEBIAN_FRONTEND=noninteractive',
        'apt-get',
        'install',
        '-qy',
        '--no-install-recommends',
        '--no-remove',
        ...packages,
      ],
    ],
  },
  {
    program: 'dnf',
    needsRoot: true,
    packages: {
      mariadb: 'mariadb-server',
      php: 'php-cli php-mysqlnd php-xml php-mbstring php-zip',
      phpcs: 'php-pear-PHP-CodeSniffer',
      chromium: 'chromium',
    },
    commands: (packages) => [['dnf', 'install', '-y', ...packages]],
  },
  {
    program: 'brew',
    needsRoot: false,
    packages: { mariadb: 'mariadb', php: 'php', phpcs: 'php-code-sniffer', chromium: 'chromium' },
    commands: (packages) => [['brew', 'install', ...packages]],
  },
];

/** Undefined when the machine has none of the package managers that we know. */
export function installPlan(parts: SystemPart[]): { needsRoot: boolean; commands: string[][] } | undefined {
  const manager = MANAGERS.find(({ program }) => findProgram(program));
  if (!manager) return undefined;
  const packages = parts.flatMap((part) => manager.packages[part].split(' '));
  return { needsRoot: manager.needsRoot, commands: manager.commands(packages) };
}
