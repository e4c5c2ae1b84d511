import { homedir } from 'node:os';
import { isAbsolute, join, relative } from 'node:path';
import type { Db } from '../database/tables.ts';
import { SetupError } from '../errors.ts';
import { type FileStore, openLocalFile, openLocalFileStore } from '../file-store.ts';
import type { Logger } from '../logger.ts';
import type { S3Config } from '../s3-client.ts';
import { createS3FileStore } from '../s3-file-store.ts';
import { readSetting, writeSetting } from '../settings.ts';
import type { Config } from './config.ts';

const SETTING = 'storage_dir';
const BUCKET_SETTING = 'storage_bucket';

function isInside(dir: string, parent: string): boolean {
  const path = relative(parent, dir);
  return path.split(/[\\/]/)[0] !== '..' && !isAbsolute(path);
}

/** The folder in use is remembered, so that a sidecar started by another user or from elsewhere finds the files. */
async function openFolder(db: Db, { storageDir, wordpressDir }: Config, log: Logger): Promise<FileStore> {
  const dataHome = process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share');
  const previous = await readSetting(db, SETTING);
  const dir = storageDir ?? previous ?? join(dataHome, 'gatehouse', 'releases');
  if (wordpressDir && isInside(dir, wordpressDir)) {
    throw new SetupError(`GATEHOUSE_STORAGE_DIR (${dir}) is inside WordPress, where anyone could download from it.`);
  }
  const files = await openLocalFileStore(dir);
  if (previous && previous !== dir)
    log.warn({ previous, dir }, 'the storage folder has changed: copy the releases over');
  await writeSetting(db, SETTING, dir);
  return files;
}

/** Files from before the move to S3 are still read from their folder. */
async function openBucket(db: Db, s3: S3Config, storageDir: string | undefined, log: Logger): Promise<FileStore> {
  const bucket = createS3FileStore(s3, log);
  const dir = storageDir ?? (await readSetting(db, SETTING));
  // Logs wrong credentials now. It must not stop the start, since licence checks do not need the bucket.
  await bucket.open('0'.repeat(64)).then(
    (file) => file?.destroy(),
    () => log.warn('the S3 bucket cannot be read'),
  );
  await writeSetting(db, BUCKET_SETTING, s3.baseUrl);
  return {
    ...bucket,
    open: async (sha256) => (await bucket.open(sha256)) ?? (dir ? openLocalFile(dir, sha256) : undefined),
  };
}

export async function openStorage(db: Db, config: Config, log: Logger): Promise<FileStore> {
  const previous = await readSetting(db, BUCKET_SETTING);
  if (previous && previous !== config.s3?.baseUrl) {
    log.warn({ previous }, 'releases were stored in an S3 bucket that is not in the settings');
  }
  return config.s3 ? openBucket(db, config.s3, config.storageDir, log) : openFolder(db, config, log);
}
