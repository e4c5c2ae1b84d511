import { existsSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import type { DatabaseAddress } from '../../platform/config/database-url.ts';
import { SetupError } from '../../platform/errors.ts';
import { packageRoot } from '../../platform/package-info.ts';
import { copyFolder, replaceFolder, writePrivateFile } from '../files.ts';
import { answersOk, LOOPBACK } from './ports.ts';
import type { Processes, Server } from './processes.ts';
import { type Constants, wpConfigFile } from './wp-config-file.ts';

export const DEMO_FILES = join(packageRoot, 'demo');

// The sidecar calls WordPress while WordPress waits for the sidecar, so one worker would not do.
const PHP_WORKERS = 16;
const RESULT_MARK = '\nRESULT ';

export interface SiteOptions {
  /** Gets `wordpress/`, `mail/` and the logs. */
  dir: string;
  title: string;
  port: number;
  database: DatabaseAddress;
  admin: { username: string; password: string };
  tablePrefix?: string;
  /** Like `/shop`, for a site in a subfolder. */
  basePath?: string;
  constants?: Constants;
}

/** A real WordPress on loopback, served by PHP's own web server. */
export class LocalSite {
  readonly url: string;
  readonly wordpressDir: string;
  readonly mailDir: string;
  readonly errorLog: string;
  readonly #processes: Processes;
  readonly #options: SiteOptions;

  constructor(processes: Processes, options: SiteOptions) {
    const { dir, port, basePath = '' } = options;
    this.#processes = processes;
    this.#options = options;
    this.url = `http://${LOOPBACK}:${port}${basePath}`;
    this.wordpressDir = join(dir, 'wordpress', basePath);
    this.mailDir = join(dir, 'mail');
    this.errorLog = join(dir, 'php-errors.log');
  }

  /** Where the core files came from. Undefined until a copy is complete. */
  source(): Promise<string | undefined> {
    return readFile(this.#sourceNote(), 'utf8').catch(() => undefined);
  }

  /** Replaces WordPress's core files. Another site's settings, drop-ins and must-use plugins are left behind. */
  async copyCore(source: string): Promise<void> {
    for (const name of ['wp-admin', 'wp-includes'])
      await rm(join(this.wordpressDir, name), { recursive: true, force: true });
    const skipped = /^\/(wp-config\.php|\.htaccess|wp-content\/(mu-plugins|(db|object-cache|advanced-cache)\.php))$/;
    await copyFolder(source, this.wordpressDir, (path) => skipped.test(path.slice(source.length)));
    await writeFile(this.#sourceNote(), source);
  }

  /** Installs WordPress, or brings an installed one in line with the options. */
  async install(): Promise<void> {
    const { database, tablePrefix = 'wp_', constants, title, admin } = this.#options;
    const config = wpConfigFile(database, tablePrefix, { GATEHOUSE_DEMO_MAIL_DIR: this.mailDir, ...constants });
    await writePrivateFile(join(this.wordpressDir, 'wp-config.php'), config);
    for (const folder of [this.mailDir, this.#cacheDir()]) await mkdir(folder, { recursive: true });
    await copyFolder(join(DEMO_FILES, 'wp-content'), join(this.wordpressDir, 'wp-content'));
    await this.runScript(join(DEMO_FILES, 'scripts', 'install.php'), { title, ...admin });
  }

  async addPlugin(dir: string): Promise<void> {
    const folder = basename(dir);
    const target = join(this.wordpressDir, 'wp-content', 'plugins', folder);
    if (!existsSync(dir)) throw new SetupError(`There is no plugin folder ${dir}.`);
    await replaceFolder(dir, target);
    await this.runScript(join(DEMO_FILES, 'scripts', 'activate-plugin.php'), { folder });
  }

  /** Runs a PHP file inside WordPress. The file reads `$input`, and what it returns comes back through JSON. */
  async runScript<Result>(script: string, input: object = {}): Promise<Result> {
    const command = [
      ...this.#php(this.#scriptCache()),
      join(DEMO_FILES, 'scripts', 'run.php'),
      this.wordpressDir,
      this.url,
      script,
    ];
    const output = await this.#processes.run(basename(script), command, JSON.stringify(input));
    const start = output.lastIndexOf(RESULT_MARK);
    if (start < 0) throw new SetupError(`${basename(script)} ended early: ${output.slice(-1000)}`);
    return JSON.parse(output.slice(start + RESULT_MARK.length).split('\n')[0] ?? '');
  }

  serve(): Promise<Server> {
    const { dir, port, basePath = '' } = this.#options;
    return this.#processes.startServer({
      name: 'WordPress',
      // -q turns off the request log, which would hold licence keys.
      command: [
        ...this.#php(),
        '-q',
        '-S',
        `${LOOPBACK}:${port}`,
        '-t',
        join(dir, 'wordpress'),
        join(DEMO_FILES, 'router.php'),
      ],
      env: { ...process.env, PHP_CLI_SERVER_WORKERS: String(PHP_WORKERS), GATEHOUSE_DEMO_BASE_PATH: basePath },
      logPath: join(dir, 'php-server.log'),
      isReady: () => answersOk(`${this.url}/wp-includes/version.php`),
    });
  }

  /** Each script would otherwise compile all of WordPress again. PHP can crash when files back its shared memory. */
  #scriptCache() {
    return { 'opcache.enable_cli': 1, 'opcache.file_cache': `"${this.#cacheDir()}"`, 'opcache.file_cache_only': 1 };
  }

  #php(more: object = {}): string[] {
    const settings = {
      memory_limit: '512M',
      post_max_size: '260M',
      upload_max_filesize: '260M',
      display_errors: 0,
      log_errors: 1,
      error_log: `"${this.errorLog}"`,
      'opcache.revalidate_freq': 0,
      'opcache.optimization_level': 0,
      ...more,
    };
    return ['php', ...Object.entries(settings).flatMap(([name, value]) => ['-d', `${name}=${value}`])];
  }

  #cacheDir(): string {
    return resolve(this.#options.dir, 'php-cache');
  }

  #sourceNote(): string {
    return join(this.#options.dir, 'wordpress-source.txt');
  }
}
