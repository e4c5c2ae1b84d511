import { Command } from 'commander';
import { formatGmt } from '../../shared/calendar.ts';
import { recordId } from '../../shared/schemas.ts';
import { createApiKey, listApiKeys, revokeApiKey } from '../platform/auth/api-keys.ts';
import { EVERY_SCOPE, SCOPES } from '../platform/auth/scopes.ts';
import type { Config } from '../platform/config/config.ts';
import type { Change } from '../platform/context.ts';
import { validate } from '../platform/validate.ts';
import { loadConfig, withData, withDatabase, wordpressOption } from './load-config.ts';

export function changeKeys<Result>(config: Config, work: (change: Change) => Promise<Result>): Promise<Result> {
  return withData(config, (data) => data.change('cli', work));
}

async function create(name: string, options: { scopes: string[]; wordpress?: string }): Promise<void> {
  const scopes = options.scopes.flatMap((list) => list.split(','));
  const { id, key } = await changeKeys(loadConfig(options.wordpress), (change) =>
    createApiKey(change, { name, scopes }),
  );
  console.error(`Created key ${id}. It is shown only this once.`);
  console.log(key);
}

async function list({ wordpress }: { wordpress?: string }): Promise<void> {
  const keys = await withDatabase(loadConfig(wordpress), listApiKeys);
  if (keys.length === 0) console.log('There are no API keys.');
  for (const { id, name, key_start, scopes, created_at, revoked_at } of keys) {
    const state = revoked_at ? `revoked ${formatGmt(revoked_at)}` : `created ${formatGmt(created_at)}`;
    console.log([id, `${key_start}…`, JSON.stringify(name), scopes, state].join('\t'));
  }
}

async function revoke(idText: string, { wordpress }: { wordpress?: string }): Promise<void> {
  const id = validate(recordId, idText, 'id');
  await changeKeys(loadConfig(wordpress), (change) => revokeApiKey(change, id));
  console.log(`Revoked key ${id}.`);
}

export function keysCommand(): Command {
  const keys = new Command('keys').description('manage API keys');
  keys
    .command('create <name>')
    .description('print a new key')
    .requiredOption('--scopes <scopes...>', `'${EVERY_SCOPE}', or any of ${SCOPES.join(', ')}`)
    .addOption(wordpressOption())
    .action(create);
  keys.command('list').description('list keys without their secrets').addOption(wordpressOption()).action(list);
  keys.command('revoke <id>').description('stop a key from working').addOption(wordpressOption()).action(revoke);
  return keys;
}
