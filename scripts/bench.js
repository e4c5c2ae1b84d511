import { setUp } from './setup.js';

const { prepareMachine } = await setUp();
await prepareMachine(['mariadb', 'php', 'wordpress', 'web-server']);
await import('../test/bench/run.js');
