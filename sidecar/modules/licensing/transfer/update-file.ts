import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { errorCode, Refusal } from '../../../platform/errors.ts';
import type { UploadedFile } from '../../../platform/http/upload.ts';
import { readZip, type ZipEntry } from '../releases/read-zip.ts';

export interface UpdateFile {
  file: UploadedFile;
  entries: ZipEntry[];
  /** The one folder that holds everything, which WordPress installs it as. */
  folder: string | undefined;
}

async function measure(path: string): Promise<UploadedFile> {
  const [sha256, md5] = [createHash('sha256'), createHash('md5')];
  let sizeBytes = 0;
  for await (const chunk of createReadStream(path)) {
    sha256.update(chunk);
    md5.update(chunk);
    sizeBytes += chunk.length;
  }
  return { path, sizeBytes, sha256: sha256.digest('hex'), md5: md5.digest('hex') };
}

export async function readUpdateFile(path: string): Promise<UpdateFile | { problem: string }> {
  try {
    const [file, entries] = [await measure(path), await readZip(path)];
    const tops = new Set(entries.map(({ name }) => /^([^/]+)\//.exec(name)?.[1]));
    return { file, entries, folder: tops.size === 1 ? [...tops][0] : undefined };
  } catch (error) {
    if (error instanceof Refusal) return { problem: `The update ${error.message}` };
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    return { problem: `The update file ${JSON.stringify(path)} cannot be read (${errorCode(error)}).` };
  }
}
