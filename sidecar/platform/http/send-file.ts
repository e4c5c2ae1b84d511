import { pipeline } from 'node:stream/promises';
import { errorCode } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { type NamedResponse, writeHead } from './server.ts';

const STREAMED = Symbol('streamed');

export interface FileAnswer {
  fileName: string;
  /** In place of the route's. */
  mediaType?: string;
  content: AsyncIterable<string | Uint8Array>;
}

export const isStreamed = (answer: unknown): answer is FileAnswer =>
  typeof answer === 'object' && answer !== null && STREAMED in answer;

/** Lets any route answer with more JSON than fits in memory. The pieces must add up to a `Body`. */
export const streamedJson = <Body>(fileName: string, content: AsyncIterable<string>) =>
  ({ [STREAMED]: true, fileName, content }) as Body;

/** Throws only while nothing has been sent. Later failures cut the connection, so half a file never looks whole. */
export async function sendFile(response: NamedResponse, usualType: string, file: FileAnswer, log: Logger) {
  const { mediaType = usualType } = file;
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
