import { Command } from 'commander';
import { Refusal, SetupError, safeMessage } from '../platform/errors.ts';
import { packageVersion } from '../platform/package-info.ts';
import { ensureRequirements, type Requirement } from './machine/requirements.ts';

/** Loading all of them takes ten times as long as the lightest needs. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['demo', async () => (await import('./demo/commands.ts')).demoCommand()],
  ['tour', async () => (await import('./demo/commands.ts')).tourCommand()],
  ['serve', async () => (await import('./serve.ts')).serveCommand()],
  ['migrate', async () => (await import('./serve.ts')).migrateCommand()],
  ['keys', async () => (await import('./keys.ts')).keysCommand()],
  ['plugin', async () => (await import('./plugin.ts')).pluginCommand()],
  ['release', async () => (await import('./release.ts')).releaseCommand()],
  ['client', async () => (await import('./client.ts')).clientCommand()],
  ['backfill', async () => (await import('./backfill.ts')).backfillCommand()],
  ['reconcile', async () => (await import('./reconcile.ts')).reconcileCommand()],
  ['import', async () => (await import('./transfer/import.ts')).importCommand()],
  ['export', async () => (await import('./transfer/export.ts')).exportCommand()],
]);

/** Failures that the user can fix are one message. Anything else keeps its stack. */
async function exitOnFailure(work: Promise<unknown>): Promise<void> {
  try {
    await work;
  } catch (error) {
    const isExpected = error instanceof SetupError || error instanceof Refusal;
    const isFromOutside = error instanceof Error && ('syscall' in error || 'sqlState' in error);
    console.error(isExpected || isFromOutside ? `gatehouse: ${safeMessage(error)}` : error);
    process.exit(1);
  }
}

export async function runCli(args: string[]): Promise<void> {
  const program = new Command('gatehouse')
    .description('Licensing and entitlement backend for people who sell from WordPress')
    .version(packageVersion);
  const named = COMMANDS.get(args[0] ?? '');
  for (const load of named ? [named] : COMMANDS.values()) program.addCommand(await load());
  return exitOnFailure(program.parseAsync(args, { from: 'user' }));
}

/** For the project's own scripts. */
export const prepareMachine = (requirements: Requirement[]) => exitOnFailure(ensureRequirements(requirements));
