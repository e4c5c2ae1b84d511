#!/usr/bin/env node
import { runCli } from '../dist/sidecar/cli/index.js';

await runCli(process.argv.slice(2));
