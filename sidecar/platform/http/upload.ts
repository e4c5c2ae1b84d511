import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import busboy from 'busboy';
import { z } from 'zod';
import { invalidField, Refusal } from '../errors.ts';
import { type BodyReader, limitedChunks } from './body.ts';

export interface UploadedFile {
  path: string;
  sizeBytes: number;
  sha256: string;
  md5: string;
}

async function spool(chunks: AsyncIterable<Buffer>, path: string): Promise<UploadedFile> {
  const [sha256, md5] = [createHash('sha256'), createHash('md5')];
  let sizeBytes = 0;
  async function* measured() {
    for await (const chunk of chunks) {
      sha256.update(chunk);
      md5.update(chunk);
      sizeBytes += chunk.length;
      yield chunk;
    }
  }
  await pipeline(measured(), createWriteStream(path));
  return { path, sizeBytes, sha256: sha256.digest('hex'), md5: md5.digest('hex') };
}

async function spoolFormFile(request: IncomingMessage, chunks: AsyncIterable<Buffer>, path: string) {
  let file: Promise<UploadedFile> | undefined;
  let strayField: string | undefined;
  try {
    const form = busboy({ headers: request.headers, limits: { files: 1, fields: 1 } });
    form.on('field', (name) => {
      strayField = name.slice(0, 64);
    });
    form.on('file', (_name, stream: Readable) => {
      file = spool(stream, path);
      file.catch((error) => form.destroy(error));
    });
    await pipeline(chunks, form);
  } catch (error) {
    if (error instanceof Refusal || (error instanceof Error && 'syscall' in error)) throw error;
    throw new Refusal(400, 'invalid_form', 'The multipart body is malformed.');
  }
  if (strayField !== undefined)
    throw invalidField(strayField, 'belongs in the query string; the form takes only the file');
  if (!file) throw invalidField('file', 'is required');
  return file;
}

/**
 * One file, sent as the whole body or in a multipart form. It is streamed to a temporary file, and `inspect`
 * reads it there before any transaction opens.
 */
export function uploadBody<Inspection>(options: {
  mediaType: string;
  maxBytes: number;
  inspect(path: string): Promise<Inspection>;
}): BodyReader<UploadedFile & { inspection: Inspection }> {
  return {
    content: { [options.mediaType]: z.file(), 'multipart/form-data': z.object({ file: z.file() }) },
    async read(request) {
      const dir = await mkdtemp(join(tmpdir(), 'gatehouse-upload-'));
      const dispose = () => rm(dir, { recursive: true, force: true });
      try {
        const path = join(dir, 'file');
        const chunks = limitedChunks(request, options.maxBytes);
        const isForm = /^multipart\/form-data/i.test(request.headers['content-type'] ?? '');
        const file = await (isForm ? spoolFormFile(request, chunks, path) : spool(chunks, path));
        if (file.sizeBytes === 0) throw invalidField('file', 'is empty');
        return { value: { ...file, inspection: await options.inspect(path) }, fingerprint: file.sha256, dispose };
      } catch (error) {
        await dispose();
        throw error;
      }
    },
  };
}
