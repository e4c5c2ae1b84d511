import { setUp } from './setup.js';

const { runCli } = await setUp();
// npm runs scripts from the package's folder, but paths on the command line mean the caller's.
process.chdir(process.env.INIT_CWD ?? process.cwd());
await runCli(process.argv.slice(2));
