import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { packageRoot } from '../../sidecar/platform/package-info.ts';

export const GATEHOUSE = join(packageRoot, 'bin', 'gatehouse.js');

// The settings of the npm that runs the tests, and a developer's own, must not reach the command.
const cleanEnvironment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(GATEHOUSE_|INIT_CWD|npm_(?!config_))/.test(name)),
);

/** Starts a command in its own process group, as a terminal does. It is stopped when the test ends. */
export function start(command, args, { env, cwd } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...cleanEnvironment, ...env },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  const ended = once(child, 'close').then(([status]) => ({ status, ...printed }));
  const hasEnded = () => child.exitCode !== null || child.signalCode !== null;
  function signal(name) {
    if (!hasEnded()) process.kill(-child.pid, name);
    return ended;
  }
  onTestFinished(() => signal('SIGTERM'));

  return {
    ended,
    signal,
    async waitFor(pattern) {
      await expect.poll(() => hasEnded() || pattern.test(printed.stdout), { timeout: 110_000 }).toBe(true);
      expect(printed.stdout, printed.stderr).toMatch(pattern);
      return printed.stdout;
    },
  };
}

export const run = (command, args, options) => start(command, args, options).ended;

export async function startServe(command, args, options) {
  const server = start(command, ['serve', ...args], options);
  const [, url] = /"url":"(.*?)"/.exec(await server.waitFor(/"msg":"listening"/));
  return { ...server, url };
}
