import { run, setUp, tool } from './setup.js';

const { prepareMachine } = await setUp();
await prepareMachine(['php', 'phpcs']);

const statuses = [
  run(tool('biome'), ['ci', '--error-on-warnings', '.']),
  run(tool('tsc'), ['--noEmit']),
  run(tool('tsc'), ['-p', 'wp-plugin/screens']),
  run(tool('depcruise'), ['sidecar', 'shared']),
  run('phpcs'),
];
process.exitCode = Math.max(...statuses);
