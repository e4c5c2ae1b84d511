import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { SetupError } from '../../platform/errors.ts';

// Servers are installed outside an ordinary user's PATH.
const SERVER_DIRS = ['/usr/sbin', '/usr/libexec'];

export function findProgram(name: string): string | undefined {
  const dirs = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...SERVER_DIRS];
  return dirs.map((dir) => join(dir, name)).find((path) => existsSync(path));
}

export const isRoot = () => process.getuid?.() === 0;

/** As it could be pasted into a shell. */
export const shellLine = (command: string[]) =>
  command.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(' ');

/** Says what it runs, and shows the command's own output. */
export function tryVisibly(command: string[], cwd?: string): boolean {
  const [program = '', ...args] = command;
  console.log(`$ ${shellLine(command)}`);
  return spawnSync(program, args, { cwd, stdio: 'inherit' }).status === 0;
}

export function runVisibly(command: string[], advice: string, cwd?: string): void {
  if (!tryVisibly(command, cwd)) throw new SetupError(`This failed: ${shellLine(command)}\n${advice}`);
}
