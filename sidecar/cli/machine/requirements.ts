import { spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline/promises';
import { SetupError } from '../../platform/errors.ts';
import { findProgram, isRoot, runVisibly, shellLine, tryVisibly } from './programs.ts';
import { installPlan, isInstalled, PART_NAMES, type SystemPart } from './system-packages.ts';
import { ensureWebServer } from './web-server.ts';
import { downloadWordPress, findWordPress, wordpressDownloadCommand } from './wordpress-source.ts';

export type Requirement = SystemPart | 'wordpress' | 'web-server';

const isTerminal = () => Boolean(process.stdin.isTTY && process.stdout.isTTY);

const listed = (commands: string[][]) => commands.map((command) => `  ${shellLine(command)}`).join('\n');

async function agrees(): Promise<boolean> {
  const prompt = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await prompt.question('Go ahead? [Y/n] ').catch(() => 'no');
  prompt.close();
  return /^\s*(y|yes)?\s*$/i.test(answer);
}

/** Without a terminal there is nobody to type sudo's password. */
const canUseSudo = () => findProgram('sudo') && (isTerminal() || spawnSync('sudo', ['-n', 'true']).status === 0);

function installCommands(missing: SystemPart[], names: string): string[][] {
  if (missing.length === 0) return [];
  const plan = installPlan(missing);
  if (!plan)
    throw new SetupError(`Missing: ${names}. Install them with this system's package manager, then try again.`);
  if (!plan.needsRoot || isRoot()) return plan.commands;

  const commands = plan.commands.map((command) => ['sudo', ...command]);
  if (canUseSudo()) return commands;
  throw new SetupError(`Missing: ${names}. Installing them takes root. Run this, then try again:\n${listed(commands)}`);
}

async function installMissing(requirements: Array<SystemPart | 'wordpress'>): Promise<void> {
  const missing = requirements.filter((part) => part !== 'wordpress').filter((part) => !isInstalled(part));
  const lacksWordPress = requirements.includes('wordpress') && !findWordPress();
  if (missing.length === 0 && !lacksWordPress) return;

  const names = [...missing.map((part) => PART_NAMES[part]), ...(lacksWordPress ? ['WordPress'] : [])].join('; ');
  const commands = installCommands(missing, names);
  console.log(`Missing: ${names}. These commands get them:`);
  console.log(listed(lacksWordPress ? [...commands, wordpressDownloadCommand()] : commands));
  if (isTerminal() && !(await agrees())) throw new SetupError('Nothing was installed.');

  const install = commands.pop();
  // Refreshing the package lists fails when any one source is broken, and the install may work all the same.
  for (const refresh of commands) tryVisibly(refresh);
  if (install) runVisibly(install, 'Put that right, then try again.');
  const stillMissing = missing.find((part) => !isInstalled(part));
  if (stillMissing) throw new SetupError(`${PART_NAMES[stillMissing]} is still not on the PATH after installing.`);
  if (lacksWordPress) downloadWordPress();
}

/** Installs what the machine lacks. It says what it will run, and at a terminal asks first. */
export async function ensureRequirements(requirements: Requirement[]): Promise<void> {
  await installMissing(requirements.filter((part) => part !== 'web-server'));
  if (requirements.includes('web-server')) ensureWebServer();
}
