import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { root, setUp, tool } from './setup.js';

const { prepareMachine } = await setUp();
await prepareMachine(['php', 'phpcs']);

/** They run side by side, so each one's output is printed whole when it ends. */
async function check(command, args = []) {
  const child = spawn(command, args, { cwd: root, stdio: ['ignore', 'pipe', 'pipe'] });
  const [output, errors, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  process.stdout.write(output + errors);
  return status ?? 1;
}

const statuses = await Promise.all([
  check(tool('biome'), ['ci', '--error-on-warnings', '.']),
  check(tool('tsc'), ['--noEmit']),
  check(tool('tsc'), ['-p', 'wp-plugin/screens']),
  check(tool('depcruise'), ['sidecar', 'shared']),
  check('phpcs'),
]);
process.exitCode = Math.max(...statuses);
