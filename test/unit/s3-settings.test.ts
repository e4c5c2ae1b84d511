import { expect, test } from 'vitest';
import { parseConfig } from '../../sidecar/platform/config/config.ts';

const ACCOUNT = { BUCKET: 'files', ACCESS_KEY_ID: 'id', SECRET_ACCESS_KEY: 'secret' };

function s3Of(settings) {
  const named = Object.entries(settings).map(([name, value]) => [`GATEHOUSE_S3_${name}`, value]);
  return parseConfig({ GATEHOUSE_DATABASE_URL: 'mysql://user@localhost/shop', ...Object.fromEntries(named) }).s3;
}

test.each([
  [{ REGION: 'eu-west-1' }, 'https://files.s3.eu-west-1.amazonaws.com/'],
  [{ REGION: 'eu-west-1', BUCKET: 'my.files' }, 'https://s3.eu-west-1.amazonaws.com/my.files/'],
  [{ ENDPOINT: 'http://127.0.0.1:9000/', PREFIX: '/a/b/' }, 'http://127.0.0.1:9000/files/a/b/'],
  [{ ENDPOINT: 'https://s3.example', ADDRESSING: 'subdomain', PREFIX: 'a' }, 'https://files.s3.example/a/'],
])('%j stores files under %s', (settings, baseUrl) => {
  expect(s3Of({ ...ACCOUNT, ...settings })).toMatchObject({ baseUrl, redirectsDownloads: false });
});

test.each([
  [{ DOWNLOADS: 'redirect' }, 'BUCKET is required'],
  [{ BUCKET: 'files', REGION: 'auto' }, 'SECRET_ACCESS_KEY is required'],
  [ACCOUNT, 'REGION is required'],
  [{ ...ACCOUNT, BUCKET: 's3://files' }, "BUCKET must be a bucket's name"],
  [{ ...ACCOUNT, ENDPOINT: 's3.example' }, 'ENDPOINT must be an http or https URL'],
  [{ ...ACCOUNT, REGION: 'auto', PREFIX: '../x' }, 'PREFIX must be a folder'],
  [{ ...ACCOUNT, ENDPOINT: 'http://127.0.0.1:9000', ADDRESSING: 'subdomain' }, 'ADDRESSING must be path'],
])('%j is refused: %s', (settings, message) => {
  expect(() => s3Of(settings)).toThrow(`GATEHOUSE_S3_${message}`);
});
