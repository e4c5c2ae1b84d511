import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { answersOk, freePort } from '../../dist/sidecar/cli/local/ports.js';
import { isRoot } from '../../dist/sidecar/cli/machine/programs.js';
import { findWebServer } from '../../dist/sidecar/cli/machine/web-server.js';

const PHP_WORKERS = 8;

/** The direct lane's rule, taken from the manual so that the manual is what gets tested. */
function documentedRule(sidecarUrl) {
  const manual = readFileSync(new URL('../../docs/speed.md', import.meta.url), 'utf8');
  const [http, server] = [...manual.matchAll(/```nginx\n(.*?)```/gs)].map(([, block]) => block);
  return { http: http.replace('127.0.0.1:8787', new URL(sidecarUrl).host), server };
}

const FASTCGI_VARIABLES = [
  'query_string',
  'request_method',
  'content_type',
  'content_length',
  'request_uri',
  'document_root',
  'server_protocol',
  'remote_addr',
  'server_port',
];

const serverBlock = ({ port, root, base, phpPort, rule = '' }) => `server {
  listen 127.0.0.1:${port};
  root "${root}";
  index index.php;
  ${rule}
  location / { try_files $uri $uri/ ${base}/index.php?$args; }
  location ~ \\.php$ {
    ${FASTCGI_VARIABLES.map((name) => `fastcgi_param ${name.toUpperCase()} $${name};`).join('\n')}
    fastcgi_param SERVER_NAME 127.0.0.1;
    fastcgi_param SCRIPT_NAME $fastcgi_script_name;
    fastcgi_param SCRIPT_FILENAME $document_root$fastcgi_script_name;
    fastcgi_pass 127.0.0.1:${phpPort};
  }
}`;

async function startPhpFpm(processes, dir, site, program) {
  const port = await freePort();
  const config = join(dir, 'php-fpm.conf');
  await writeFile(
    config,
    `[global]\nerror_log = "${join(dir, 'php-fpm.log')}"\n[store]\nlisten = 127.0.0.1:${port}\npm = static\npm.max_children = ${PHP_WORKERS}\n`,
  );
  // The extensions are those of the command line's PHP.
  const scanDir = spawnSync('php', ['-r', 'echo PHP_CONFIG_FILE_SCAN_DIR;'], { encoding: 'utf8' }).stdout;
  const settings = ['opcache.enable=1', 'display_errors=0', 'log_errors=1', `error_log="${site.errorLog}"`];
  await processes.startServer({
    name: 'PHP-FPM',
    command: [
      program,
      '--nodaemonize',
      '--allow-to-run-as-root',
      '-y',
      config,
      ...settings.flatMap((setting) => ['-d', setting]),
    ],
    env: { ...process.env, PHP_INI_SCAN_DIR: scanDir },
    logPath: join(dir, 'php-fpm.log'),
    isReady: async () => (await freePort(port)) !== port,
  });
  return port;
}

/**
 * Serves a local site at its own address under nginx and PHP-FPM, with the direct lane's rule. Returns a second
 * address, which serves the same site without that rule.
 */
export async function serveWithNginx(processes, dir, site, sidecarUrl) {
  const programs = findWebServer();
  await mkdir(dir, { recursive: true });
  const base = new URL(site.url).pathname.replace(/\/$/, '');
  const root = site.wordpressDir.slice(0, site.wordpressDir.length - base.length);
  const common = { root, base, phpPort: await startPhpFpm(processes, dir, site, programs.phpFpm) };
  const [rule, plainPort] = [documentedRule(sidecarUrl), await freePort()];
  const tempPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  await writeFile(
    join(dir, 'nginx.conf'),
    `daemon off; pid nginx.pid; error_log stderr; ${isRoot() ? 'user root;' : ''}
    events {}
    http {
      access_log off; keepalive_requests 1000000; ${tempPaths.join(' ')}
      ${rule.http}
      ${serverBlock({ ...common, port: new URL(site.url).port, rule: rule.server })}
      ${serverBlock({ ...common, port: plainPort })}
    }`,
  );
  await processes.startServer({
    name: 'nginx',
    command: [programs.nginx, '-p', dir, '-c', 'nginx.conf'],
    logPath: join(dir, 'nginx.log'),
    isReady: () => answersOk(`${site.url}/wp-includes/version.php`),
  });
  return `http://127.0.0.1:${plainPort}`;
}
