import { createReadStream, createWriteStream } from 'node:fs';
import { access, constants, mkdir, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { randomHex } from './crypto.ts';
import { errorCode, Refusal, SetupError, safeMessage } from './errors.ts';

/** Private files, named by their SHA-256, so that storing one twice is harmless and no name comes from a user. */
export interface FileStore {
  put(sha256: string, sourcePath: string): Promise<void>;
  /** Undefined when the file is gone. */
  open(sha256: string): Promise<Readable | undefined>;
  /** A short-lived address that serves the file without us. Undefined when it must be opened instead. */
  directLink?(sha256: string, contentDisposition: string): Promise<string | undefined>;
}

/** Says nothing of whether a file exists. */
export class StorageOutage extends Refusal {
  constructor() {
    super(
      503,
      'storage_unavailable',
      "The file storage is not available. Try again shortly; the sidecar's log has the cause.",
    );
  }
}

export async function openLocalFile(dir: string, sha256: string): Promise<Readable | undefined> {
  try {
    return (await open(join(dir, sha256))).createReadStream();
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function openLocalFileStore(dir: string): Promise<FileStore> {
  try {
    await mkdir(dir, { recursive: true, mode: 0o700 });
    await access(dir, constants.R_OK | constants.W_OK);
  } catch (error) {
    throw new SetupError(`GATEHOUSE_STORAGE_DIR (${dir}) cannot be written to: ${safeMessage(error)}`);
  }
  return {
    async put(sha256, sourcePath) {
      const partial = join(dir, `${randomHex(8)}.partial`);
      try {
        await pipeline(createReadStream(sourcePath), createWriteStream(partial, { mode: 0o600, flush: true }));
        await rename(partial, join(dir, sha256));
      } finally {
        await rm(partial, { force: true });
      }
    },
    open: (sha256) => openLocalFile(dir, sha256),
  };
}
