import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { AwsV4Signer } from 'aws4fetch';
import { sha256 } from './crypto.ts';
import { errorCode } from './errors.ts';

export interface S3Config {
  /** The address under which objects are named, with the bucket, the prefix and a closing slash. */
  baseUrl: string;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  redirectsDownloads: boolean;
}

export interface S3Request {
  name: string;
  headers?: Record<string, string>;
  /** Makes it a PUT. The server checks what arrives against the digest, which is signed. */
  upload?: { path: string; sha256: string };
  /** For the start of the answer. */
  answerWithinMs: number;
}

const STALL_LIMIT_MS = 60_000;
const MAX_ERROR_LENGTH = 4096;

function sign(
  config: S3Config,
  url: string,
  request: { method: string; headers?: Record<string, string>; signQuery?: boolean },
) {
  const { region, accessKeyId, secretAccessKey } = config;
  return new AwsV4Signer({ ...request, url, service: 's3', region, accessKeyId, secretAccessKey }).sign();
}

export async function presignGet(config: S3Config, name: string, query: Record<string, string>): Promise<string> {
  const { url } = await sign(config, `${config.baseUrl}${name}?${new URLSearchParams(query)}`, {
    method: 'GET',
    signQuery: true,
  });
  // Not every server reads a plus sign as a space.
  return url.href.replace(url.search, () => url.search.replaceAll('+', '%20'));
}

async function sendOnce(
  config: S3Config,
  { name, headers, upload }: S3Request,
  signal: AbortSignal,
): Promise<IncomingMessage | 'stale'> {
  const method = upload ? 'PUT' : 'GET';
  const signed = await sign(config, config.baseUrl + name, {
    method,
    headers: {
      ...headers,
      ...(upload && { 'Content-Length': String((await stat(upload.path)).size) }),
      'X-Amz-Content-Sha256': upload?.sha256 ?? sha256(''),
    },
  });
  // Not fetch, which keeps a streamed body in memory in case of a redirect.
  const request = (signed.url.protocol === 'https:' ? https : http).request(signed.url, {
    method,
    headers: Object.fromEntries(signed.headers),
    timeout: STALL_LIMIT_MS,
    signal,
  });
  return new Promise((resolve, reject) => {
    request.on('response', resolve);
    request.on('timeout', () => request.destroy(new Error('The transfer stalled')));
    request.on('error', (error) =>
      request.reusedSocket && errorCode(error) === 'ECONNRESET' ? resolve('stale') : reject(error),
    );
    if (!upload) return void request.end();
    const file = createReadStream(upload.path).on('error', (error) => request.destroy(error));
    request.on('close', () => file.destroy());
    // An answer that comes early is a refusal, and the rest of the file is not wanted.
    request.on('response', (response) => response.on('end', () => request.writableEnded || request.destroy()));
    file.pipe(request);
  });
}

/** Redirects are not followed. The caller reads or destroys the answer. */
export async function sendToS3(config: S3Config, request: S3Request): Promise<IncomingMessage> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(`No answer within ${request.answerWithinMs} ms`), request.answerWithinMs);
  try {
    // A kept connection that the server has closed is no outage. Each try uses one up.
    let response = await sendOnce(config, request, abort.signal);
    while (response === 'stale') response = await sendOnce(config, request, abort.signal);
    return response;
  } finally {
    clearTimeout(timer);
  }
}

/** Like `NoSuchKey`. The rest of an error is not kept, because it can quote the signed request. */
export async function s3ErrorCode(response: IncomingMessage): Promise<string> {
  let body = '';
  for await (const chunk of response) {
    body += chunk;
    if (body.length > MAX_ERROR_LENGTH) break;
  }
  return /<Code>(\w{1,64})<\/Code>/.exec(body)?.[1] ?? `HTTP ${response.statusCode}`;
}
