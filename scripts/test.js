import { run, setUp, tool } from './setup.js';

const { prepareMachine } = await setUp();
await prepareMachine(['mariadb', 'php', 'wordpress', 'web-server', 'chromium']);
process.exitCode = run(tool('vitest'), ['run', ...process.argv.slice(2)]);
