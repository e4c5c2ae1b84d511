import type { IncomingMessage } from 'node:http';
import { withDeadline } from './deadline.ts';
import { safeMessage } from './errors.ts';
import { type FileStore, StorageOutage } from './file-store.ts';
import type { Logger } from './logger.ts';
import { presignGet, type S3Config, type S3Request, s3ErrorCode, sendToS3 } from './s3-client.ts';

// Inside the three seconds in which a licence call is answered.
const READ_WITHIN_MS = 2500;
const UPLOAD_WITHIN_MS = 600_000;
const LINK_LIFETIME_SECONDS = 300;

export function createS3FileStore(config: S3Config, log: Logger): FileStore {
  /** Undefined only when the bucket says that it has no such file. Every other failure is an outage. */
  async function send(request: S3Request): Promise<IncomingMessage | undefined> {
    let cause: string;
    try {
      const response = await sendToS3(config, request);
      if (response.statusCode === 200 || response.statusCode === 206) return response;
      cause = await withDeadline(s3ErrorCode(response), READ_WITHIN_MS);
      if (cause === 'NoSuchKey' && !request.upload) return undefined;
    } catch (error) {
      cause = safeMessage(error);
    }
    log.error({ bucket: config.baseUrl, cause }, 'S3 request failed');
    throw new StorageOutage();
  }

  async function directLink(name: string, contentDisposition: string): Promise<string | undefined> {
    // Not HEAD, whose 404 does not tell a missing file from a missing bucket.
    const found = await send({ name, headers: { Range: 'bytes=0-0' }, answerWithinMs: READ_WITHIN_MS });
    if (!found) return undefined;
    found.resume();
    return presignGet(config, name, {
      'X-Amz-Expires': String(LINK_LIFETIME_SECONDS),
      'response-content-disposition': contentDisposition,
    });
  }

  return {
    async put(sha256, path) {
      const headers = { 'Content-Type': 'application/zip' };
      (await send({ name: sha256, headers, upload: { path, sha256 }, answerWithinMs: UPLOAD_WITHIN_MS }))?.resume();
    },
    open: (name) => send({ name, answerWithinMs: READ_WITHIN_MS }),
    directLink: config.redirectsDownloads ? directLink : undefined,
  };
}
