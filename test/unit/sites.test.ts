import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSiteAddress } from '../../sidecar/modules/licensing/sites/site-address.ts';
import { isStagingSite } from '../../sidecar/modules/licensing/sites/staging.ts';

test.each([
  ['https://example.com', 'example.com'],
  ['HTTP://WWW.Example.COM/', 'example.com'],
  ['  example.com//  ', 'example.com'],
  ['https://example.com:443', 'example.com'],
  ['http://example.com:80/?utm=1#top', 'example.com'],
  ['https://user:secret@example.com.', 'example.com'],
  ['https%3A%2F%2Fexample.com%2F', 'example.com'],
  ['https://www.bücher.de', 'xn--bcher-kva.de'],
  ['xn--bcher-kva.de', 'xn--bcher-kva.de'],
  ['https://example.com:8443', 'example.com:8443'],
  ['https://example.com/Shop/', 'example.com/Shop'],
  ['https://example.com/café', 'example.com/caf%C3%A9'],
  ['https://example.com/caf%c3%a9', 'example.com/caf%C3%A9'],
  ['https://www.com', 'www.com'],
  ['http://[::1]:8080', '[::1]:8080'],
])('%s is the site %s', (input, address) => {
  expect(parseSiteAddress(input)?.address).toBe(address);
});

test.each([
  'https://',
  '/shop',
  'not a site',
  'ftp://example.com',
  'javascript:alert(1)',
  "a'b.com",
  `a.com/${'x'.repeat(500)}`,
])('%s is no site', (input) => expect(parseSiteAddress(input)).toBeUndefined());

test('a stored address reads as itself', () => {
  const property = fc.property(fc.webUrl({ withQueryParameters: true }), (url) => {
    const address = parseSiteAddress(url)?.address;
    if (address) expect(parseSiteAddress(address)?.address).toBe(address);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a plain address reads the same as after a space, which sends it through the full parse', () => {
  const label = fc.oneof(
    fc.stringMatching(/^[a-z\d-]{1,64}$/),
    fc.constantFrom('www', 'com', 'xn--', 'xn--a', 'xn--bcher-kva', 'ab--c', '-', '0x7f', '127', 'WWW', 'é', ''),
  );
  const url = fc
    .tuple(
      fc.constantFrom('http://', 'https://', 'https://www.'),
      fc.array(label, { minLength: 1, maxLength: 7, size: 'max' }),
      fc.constantFrom('.com', '.co', '.www', '.test', '.1', ''),
      fc.constantFrom('', '', '/', '//', '.', '\n'),
    )
    .map(([scheme, labels, ending, tail]) => scheme + labels.join('.') + ending + tail);
  const property = fc.property(url, (input) => {
    expect(parseSiteAddress(input)).toEqual(parseSiteAddress(` ${input}`));
  });
  fc.assert(property, { seed: 2, numRuns: 5000, examples: [['https://www.com'], ['https://www.www.example.com']] });
});

const WORDS = ['staging', 'dev', 'test', 'qa', 'sandbox', 'beta', 'preview', 'uat', 'development'];

test.each([
  ...WORDS.flatMap((word) => [`${word}.example.com`, `example.com/${word}/`]),
  'staging2.example.com',
  'www.dev-3.shop.example.co.uk',
  'localhost:8080',
  'shop.local',
  'shop.test',
  '127.0.0.1',
  '192.168.1.20',
  '10.0.0.5:8080',
  '[::1]',
  'shop.wpengine.com',
  'shop.kinsta.cloud',
  'shop.cloudwaysapps.com',
  'dev-shop.pantheonsite.io',
])('%s is staging', (input) => expect(isStagingSite(parseSiteAddress(input))).toBe(true));

test.each([
  'example.com',
  'dev.to',
  'beta.co.uk',
  'dev.github.io',
  'mylocalhost.com',
  'localhost.example.com',
  'devices.example.com',
  'example.com/blog/dev',
  'example.com/testimonials',
  'notwpengine.com',
  'shop.wpengine.com.example.org',
  '8.8.8.8',
  '172.32.0.1',
])('%s takes a seat', (input) => expect(isStagingSite(parseSiteAddress(input))).toBe(false));
