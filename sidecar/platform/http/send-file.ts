import { pipeline } from 'node:stream/promises';
import { errorCode } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { type NamedResponse, writeHead } from './server.ts';

export interface FileAnswer {
  fileName: string;
  content: AsyncIterable<string | Uint8Array>;
}

/** Throws only while nothing has been sent. Later failures cut the connection, so half a file never looks whole. */
export async function sendFile(response: NamedResponse, mediaType: string, file: FileAnswer, log: Logger) {
  const chunks = file.content[Symbol.asyncIterator]();
  const first = await chunks.next();
  writeHead(response, 200, {
    'Content-Type': mediaType.startsWith('text/') ? `${mediaType}; charset=utf-8` : mediaType,
    'Content-Disposition': `attachment; filename="${file.fileName.replace(/[^\w.-]/g, '_')}"`,
  });
  if (!first.done) response.write(first.value);
  try {
    await pipeline({ [Symbol.asyncIterator]: () => chunks }, response);
  } catch (error) {
    if (errorCode(error) === 'ERR_STREAM_PREMATURE_CLOSE') return;
    log.error({ request_id: response.requestId, error }, 'download failed');
  }
}
