import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { Command } from 'commander';
import { recordId } from '../../../shared/schemas.ts';
import { licensesAsCsv, memberExportOptions, membersAsFile } from '../../adapters/imports/index.ts';
import { pairWithWordPress } from '../../adapters/wordpress/index.ts';
import { randomHex } from '../../platform/crypto.ts';
import { errorCode } from '../../platform/errors.ts';
import { validate } from '../../platform/validate.ts';
import { loadConfig, withData, withDatabase, wordpressOption } from '../load-config.ts';

/** It holds keys or addresses, so only its owner can read it. An export that fails leaves an older file as it was. */
async function saveFile(path: string, content: AsyncIterable<string>): Promise<void> {
  const partial = `${path}.${randomHex(4)}.partial`;
  try {
    await pipeline(content, createWriteStream(partial, { mode: 0o600, flags: 'wx' }));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

async function print(content: AsyncIterable<string>): Promise<void> {
  try {
    await pipeline(content, process.stdout, { end: false });
  } catch (error) {
    // The reader, such as `head`, has had enough.
    if (errorCode(error) !== 'EPIPE') throw error;
  }
}

const write = (file: string | undefined, content: AsyncIterable<string>) =>
  file === undefined || file === '-' ? print(content) : saveFile(file, content);

async function exportLicenses(file: string | undefined, options: { product?: string; wordpress?: string }) {
  const productId = validate(recordId.optional(), options.product, '--product');
  await withDatabase(loadConfig(options.wordpress), (db) => write(file, licensesAsCsv(db, { productId })));
}

async function exportMembers(file: string | undefined, { wordpress, ...flags }: Record<string, string | undefined>) {
  const format = /\.json$/i.test(file ?? '') ? 'json' : 'csv';
  const [options, config] = [validate(memberExportOptions, { format, ...flags }, 'options'), loadConfig(wordpress)];
  await withData(config, async (data) => {
    const { directory } = await pairWithWordPress(data.read().db, config);
    await write(file, membersAsFile(data.read(), directory, options));
  });
}

export function exportCommand(): Command {
  const command = new Command('export').description('write records to a file');
  command
    .command('licenses [file]')
    .description('write licences and their sites as CSV, to the file or else to standard output')
    .option('--product <id>', "only this product's")
    .addOption(wordpressOption())
    .action(exportLicenses);
  command
    .command('members [file]')
    .description('write members and their plans, to the file or else to standard output')
    .option('--plan <slug>', "only this plan's")
    .option('--status <status>', 'only those that are scheduled, active, paused, expired or revoked')
    .option('--format <format>', "csv or json (default: by the file's name, or else csv)")
    .addOption(wordpressOption())
    .action(exportMembers);
  return command;
}
