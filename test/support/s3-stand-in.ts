import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll } from 'vitest';

const hash = (data) => createHash('sha256').update(data).digest('hex');
const hmac = (key, text) => createHmac('sha256', key).update(text).digest();
const encode = (text) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

/** Checks a Signature Version 4, in headers or in the query, and gives S3's code for what is wrong with it. */
export function signatureFault({ method, url, headers }, { accessKeyId, secretAccessKey, region }, now = Date.now()) {
  const [path, search] = url.split('?');
  const pairs = search?.split('&').map((pair) => pair.split('=').map(decodeURIComponent)) ?? [];
  const query = Object.fromEntries(pairs);
  const field = (name) =>
    query[`X-Amz-${name}`] ?? new RegExp(`${name}=([^,]+)`).exec(headers.authorization ?? '')?.[1];
  const time = query['X-Amz-Date'] ?? headers['x-amz-date'];
  if (!field('Signature') || !time) return 'AccessDenied';
  const scope = [time.slice(0, 8), region, 's3', 'aws4_request'];
  if (field('Credential') !== [accessKeyId, ...scope].join('/')) return 'InvalidAccessKeyId';
  const signedAt = Date.parse(time.replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
  if (now - signedAt > (query['X-Amz-Expires'] ?? 900) * 1000) return 'AccessDenied';

  const signedPairs = pairs.filter(([name]) => name !== 'X-Amz-Signature').sort(([a], [b]) => (a < b ? -1 : 1));
  const canonical = [
    method,
    path,
    signedPairs.map((pair) => pair.map(encode).join('=')).join('&'),
    ...field('SignedHeaders')
      .split(';')
      .map((name) => `${name}:${headers[name]}`),
    '',
    field('SignedHeaders'),
    headers['x-amz-content-sha256'] ?? 'UNSIGNED-PAYLOAD',
  ];
  const text = ['AWS4-HMAC-SHA256', time, scope.join('/'), hash(canonical.join('\n'))].join('\n');
  const signature = hmac(scope.reduce(hmac, `AWS4${secretAccessKey}`), text).toString('hex');
  return signature === field('Signature') ? undefined : 'SignatureDoesNotMatch';
}

export const s3Error = (response, status, code) =>
  response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);

/** One bucket on loopback. While `trouble` is set, it is called first, and answers in the bucket's place unless it returns false. */
export function useS3() {
  const account = { accessKeyId: 'TESTKEY', secretAccessKey: 'test/secret+key', region: 'eu-west-1' };
  const s3 = { account, objects: new Map(), settings: {}, trouble: undefined };

  const server = createServer(async (request, response) => {
    if (s3.trouble && (await s3.trouble(request, response)) !== false) return;
    const fault = signatureFault(request, account);
    if (fault) return s3Error(response, 403, fault);
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    if (!pathname.startsWith('/shop-files/')) return s3Error(response, 404, 'NoSuchBucket');

    if (request.method === 'PUT') {
      if (!request.headers['content-length']) return s3Error(response, 411, 'MissingContentLength');
      const bytes = await buffer(request);
      if (hash(bytes) !== request.headers['x-amz-content-sha256'])
        return s3Error(response, 400, 'XAmzContentSHA256Mismatch');
      s3.objects.set(pathname, bytes);
      return response.end();
    }
    const bytes = s3.objects.get(pathname);
    if (!bytes) return s3Error(response, 404, 'NoSuchKey');
    if (request.headers.range) return response.writeHead(206).end(bytes.subarray(0, 1));
    response.setHeader('Content-Disposition', searchParams.get('response-content-disposition') ?? '').end(bytes);
  });

  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    Object.assign(s3.settings, {
      GATEHOUSE_S3_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
      GATEHOUSE_S3_BUCKET: 'shop-files',
      GATEHOUSE_S3_PREFIX: 'releases',
      GATEHOUSE_S3_REGION: account.region,
      GATEHOUSE_S3_ACCESS_KEY_ID: account.accessKeyId,
      GATEHOUSE_S3_SECRET_ACCESS_KEY: account.secretAccessKey,
    });
  });
  afterEach(() => {
    s3.trouble = undefined;
  });
  afterAll(() => server.close().closeAllConnections());
  return s3;
}
