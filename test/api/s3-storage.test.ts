import { randomBytes } from 'node:crypto';
import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { openStorage } from '../../sidecar/platform/config/storage-dir.ts';
import { randomHex, sha256 } from '../../sidecar/platform/crypto.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { http } from '../support/client.ts';
import { s3Error, signatureFault, useS3 } from '../support/s3-stand-in.ts';
import { useSidecar } from '../support/sidecar.ts';
import { releaseZip } from '../support/zips.ts';

const s3 = useS3();
const keyOf = (zip) => `/shop-files/releases/${sha256(zip)}`;
const newZip = (version, bytes = 8) => releaseZip(version, {}, { 'my-plugin/random.bin': randomBytes(bytes) });

async function published(sidecar, bytes) {
  const zip = await newZip('1.1.0', bytes);
  const { id } = await sidecar.addLicensedProduct({ zip });
  const site = sidecar.asSite(await sidecar.issue(id));
  const link = (await site.version()).body.package;
  async function download(url = link) {
    const answer = await http('GET', sidecar.local(url));
    return answer.status === 302 ? download(answer.headers.get('location')) : { ...answer, url };
  }
  return { zip, site, download, path: `/v1/products/${id}/releases`, id };
}

const OUTAGES = [
  ['fails', (_request, response) => s3Error(response, 500, 'InternalError')],
  ['refuses the key', (_request, response) => s3Error(response, 403, 'InvalidAccessKeyId')],
  ['has no such bucket', (_request, response) => s3Error(response, 404, 'NoSuchBucket')],
  ["is behind a proxy's 404 page", (_request, response) => response.writeHead(404).end('<h1>Not Found</h1>')],
  ['is in another region', (_request, response) => s3Error(response, 301, 'PermanentRedirect')],
  ['drops the connection', (request) => request.socket.destroy()],
];

test("the stand-in accepts the presigned URL of Amazon's manual, and not with another secret", () => {
  const account = {
    accessKeyId: 'AKIAIOSFODNN7EXAMPLE',
    secretAccessKey: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY',
    region: 'us-east-1',
  };
  const query = new URLSearchParams({
    'X-Amz-Algorithm': 'AWS4-HMAC-SHA256',
    'X-Amz-Credential': `${account.accessKeyId}/20130524/us-east-1/s3/aws4_request`,
    'X-Amz-Date': '20130524T000000Z',
    'X-Amz-Expires': '86400',
    'X-Amz-SignedHeaders': 'host',
    'X-Amz-Signature': 'aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404',
  });
  const request = { method: 'GET', url: `/test.txt?${query}`, headers: { host: 'examplebucket.s3.amazonaws.com' } };
  const now = Date.parse('2013-05-24T12:00:00Z');
  expect(signatureFault(request, account, now)).toBeUndefined();
  expect(signatureFault(request, { ...account, secretAccessKey: 'other' }, now)).toBe('SignatureDoesNotMatch');
});

describe('with files in S3', () => {
  const sidecar = useSidecar({ settings: s3.settings });

  test("a release goes to the bucket, and comes back through the store's address", async () => {
    const { zip, download } = await published(sidecar, 3_000_000);
    expect(s3.objects.get(keyOf(zip)).equals(zip)).toBe(true);
    expect(await readdir(sidecar.config.storageDir)).toEqual([]);
    const { url, bytes } = await download();
    expect(url).toMatch(/^https:\/\/store\.example\//);
    expect(bytes.equals(zip)).toBe(true);
  });

  test.each(OUTAGES)(
    'when S3 %s, downloads and uploads get a 503, and version checks go on',
    async (_name, trouble) => {
      const { site, download, path } = await published(sidecar);
      s3.trouble = trouble;
      const { status, body, headers } = await download();
      expect([status, body, headers.get('retry-after')]).toEqual([
        503,
        { success: false, message: expect.any(String) },
        '30',
      ]);
      expect(await sidecar.api('POST', path, await newZip('2.0.0', 300_000))).toMatchObject({
        status: 503,
        body: { error: { code: 'storage_unavailable' } },
      });
      expect((await site.version()).body.new_version).toBe('1.1.0');
      s3.trouble = undefined;
      expect((await download()).status).toBe(200);
    },
  );

  test('a bucket that hangs is a 503, and one that stops halfway cuts the download', async () => {
    const { download } = await published(sidecar);
    s3.trouble = () => {};
    expect(await download()).toMatchObject({ status: 503, body: { success: false } });
    s3.trouble = (request, response) => response.write('PK', () => request.socket.end());
    await expect(download()).rejects.toThrow();
  });

  test('a slow upload does not hold up other changes to the product', async () => {
    const { id, path } = await published(sidecar);
    s3.trouble = () => sidecar.enableLicensing(id, { prefix: 'meanwhile' }).then(() => false);
    expect((await sidecar.api('POST', path, await newZip('2.0.0'))).status).toBe(201);
  });

  test('a file that the bucket lacks is read from the folder, or else reported as gone', async () => {
    const { zip, download } = await published(sidecar);
    s3.objects.delete(keyOf(zip));
    expect((await download()).body.error_type).toBe('downloadable_file_not_found');
    await writeFile(join(sidecar.config.storageDir, sha256(zip)), zip);
    expect((await download()).bytes.equals(zip)).toBe(true);
  });

  test('a wrong secret is logged at the start, without the secret', async () => {
    const lines = [];
    const log = createLogger('info', { write: (line) => lines.push(line) });
    const secretAccessKey = randomHex(16);
    await openStorage(sidecar.db, { ...sidecar.config, s3: { ...sidecar.config.s3, secretAccessKey } }, log);
    expect(lines.join()).toContain('SignatureDoesNotMatch');
    expect(lines.join()).not.toContain(secretAccessKey);
  });
});

describe('with downloads redirected to S3', () => {
  const settings = { GATEHOUSE_S3_DOWNLOADS: 'redirect' };
  beforeAll(() => void Object.assign(settings, s3.settings));
  const sidecar = useSidecar({ settings });

  test('a link leads to an address that is good for one file and five minutes', async () => {
    const { zip, download } = await published(sidecar);
    const { url, bytes, headers } = await download();
    expect(bytes.equals(zip)).toBe(true);
    expect(headers.get('content-disposition')).toBe('attachment; filename=my-plugin-1.1.0.zip');

    const { origin, host, pathname, search } = new URL(url);
    expect(origin).toBe(settings.GATEHOUSE_S3_ENDPOINT);
    const request = { method: 'GET', url: pathname + search, headers: { host } };
    expect(signatureFault(request, s3.account, Date.now() + 301_000)).toBe('AccessDenied');
    expect((await http('GET', url.replace(sha256(zip), sha256('other')))).status).toBe(403);
  });

  test('the store itself answers for an outage, and for a file that is still in the folder', async () => {
    const { zip, download } = await published(sidecar);
    s3.trouble = OUTAGES[0][1];
    expect(await download()).toMatchObject({ status: 503, url: expect.stringContaining('store.example') });
    s3.trouble = undefined;
    s3.objects.delete(keyOf(zip));
    await writeFile(join(sidecar.config.storageDir, sha256(zip)), zip);
    expect((await download()).bytes.equals(zip)).toBe(true);
  });
});
