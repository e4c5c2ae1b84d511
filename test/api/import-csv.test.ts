import { beforeAll, describe, expect, test } from 'vitest';
import { checksums, importText, storedLicense, storedSites } from '../support/imports.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ options: { timezone_string: 'America/Sao_Paulo' } });

beforeAll(async () => {
  await sidecar.addProduct({ id: 1, title: 'Forms', slug: 'forms' });
  await sidecar.addProduct({
    id: 2,
    title: 'Theme',
    slug: 'theme',
    variations: [
      { id: 21, title: 'Solo' },
      { id: 22, title: 'Agency' },
    ],
  });
});

let lastKey = 0;
const newKey = () => `KEY-${++lastKey}`;
const addresses = async (key) => (await storedSites(sidecar, key)).map(({ address }) => address);

/** Imports one row, and gives its licence or else its problem. */
async function importCells(cells, options) {
  const row = { key: newKey(), product: 'Forms', limit: '1', expires: 'lifetime', ...cells };
  const line = Object.values(row).map((cell) => `"${cell.replaceAll('"', '""')}"`);
  const { problems, created } = await importText(sidecar, `${Object.keys(row)}\n${line}\n`, options);
  return created === 1 ? storedLicense(sidecar, row.key) : problems.join('\n');
}

describe("other systems' exports", () => {
  test('EDD Software Licensing', async () => {
    const file = `"License ID","License Key","License Status","Customer ID","Customer Email","Customer Name","User ID","Product Name","Price ID","Purchase Date","Expiration Date","Activation Limit","Activation Count","Activated URLs"
"1","edd-a","active","4","ana@example.com","Ana de Souza","7","Forms","","2025-01-05 09:30:00","1893456000","3","2","a.example/, www.a.example/, b.example/blog/"
"2","edd-b","disabled","4","ana@example.com","Ana de Souza","7","Old Theme","2","2025-01-05 09:30:00","0","0","0",""`;
    expect(await importText(sidecar, file, { productMap: { 'Old Theme:2': '2:22' } })).toMatchObject({
      created: 2,
      problems: [],
    });
    expect(await storedLicense(sidecar, 'edd-a')).toMatchObject({
      status: 'active',
      activation_limit: 3,
      activation_count: 2,
      expires_at: new Date('2030-01-01T00:00:00Z'),
      created_at: new Date('2025-01-05T09:30:00Z'),
      last_name: 'de Souza',
      user_id: null,
    });
    expect(await storedLicense(sidecar, 'edd-b')).toMatchObject({
      variation_id: 22,
      expires_at: null,
      entitlement_status: 'cancelled',
    });
    expect(await addresses('edd-a')).toEqual(['a.example', 'b.example/blog']);
  });

  test('FluentCart, whose order and subscription count only when the store is named', async () => {
    const file = (
      key,
    ) => `License ID,License key,Status,Activation limit,Activation count,Customer ID,Customer name,Customer email,Order ID,Subscription ID,Product ID,Variation ID,Expiration date,Created date
1,${key},inactive,5,0,3,Bo Berg,bo@example.com,70,8,2,21,2030-01-01 00:00:00,2025-01-01 00:00:00`;
    await importText(sidecar, file('fct-a'), { store: 'fluentcart' });
    await importText(sidecar, file('fct-b'));
    expect(await storedLicense(sidecar, 'fct-a')).toMatchObject({
      order_ref: 'fluentcart:70',
      subscription_id: 8,
      variation_id: 21,
    });
    expect(await storedLicense(sidecar, 'fct-b')).toMatchObject({
      order_ref: null,
      order_id: 70,
      subscription_id: null,
    });
  });

  test('License Manager for WooCommerce, without its unsold stock', async () => {
    const { created, problems } = await importText(
      sidecar,
      `id,order_id,product_id,user_id,license_key,expires_at,valid_for,status,times_activated,times_activated_max,created_at
1,12,1,2,lm-sold,"2030-01-01 00:00:00",365,DELIVERED,1,2,"2025-01-01 00:00:00"
2,,1,,lm-stock,,365,ACTIVE,,2,"2025-01-01 00:00:00"`,
    );
    expect([created, problems]).toEqual([1, [expect.stringMatching(/^line 3: error: The key is unsold stock/)]]);
    expect(await storedLicense(sidecar, 'lm-sold')).toMatchObject({ status: 'inactive', activation_limit: 2 });
  });

  test("Keygen's attributes", async () => {
    const file = `id,name,key,expiry,status,suspended,maxMachines,created,product
a1,Acme,KG-1,2030-01-01T00:00:00.000Z,EXPIRING,false,,2025-01-01T00:00:00.000Z,6c1f
a2,Acme,KG-2,,ACTIVE,true,4,2025-01-01T00:00:00.000Z,6c1f`;
    await importText(sidecar, file, { productMap: { '6c1f': '1' } });
    expect(await storedLicense(sidecar, 'KG-1')).toMatchObject({
      status: 'inactive',
      activation_limit: 0,
      email: null,
    });
    expect(await storedLicense(sidecar, 'KG-2')).toMatchObject({ status: 'disabled', activation_limit: 4 });
  });

  test('any other, given its columns and defaults', async () => {
    const options = {
      columns: { license_key: 'Schlüssel', expires_at: 'Gültig bis' },
      defaults: { activation_limit: '2' },
      product: '2:22',
    };
    await importText(sidecar, 'Schlüssel;Gültig bis\nde-1;31.01.2030\n', options);
    expect(await storedLicense(sidecar, 'de-1')).toMatchObject({
      variation_id: 22,
      activation_limit: 2,
      expires_at: new Date('2030-02-01T02:59:59Z'),
    });
  });
});

describe('files as people save them', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const SAVED = {
    'a byte-order mark': (text) => `\uFEFF${text}`,
    'UTF-16 with tabs': (text) => utf16(`\uFEFF${text.replaceAll(',', '\t')}`),
    'big-endian UTF-16 without a mark': (text) => utf16(text).swap16(),
    'semicolons and sep=': (text) => `sep=;\r\n${text.replaceAll(',', ';')}`,
    'a title and blank rows': (text) => `License key\nExported 1 May, 2026\n\n${text.replaceAll('\n', '\n,,,\n\n')}`,
    'NUL padding and wide digits': (text) => text.replaceAll('\n', '\0\n').replace(',3,', ',３,'),
    'old Mac line ends': (text) => text.replaceAll('\n', '\r'),
    'spaces around cells': (text) => text.replaceAll(',', '\u00A0 , '),
    'spaces around quoted cells': (text) => text.replace(/[^,\n]+/g, ' "$&" '),
    'its headings repeated': (text) => `${text}\uFEFF${text.split('\n')[0]}\n`,
  };
  const sample = (key) =>
    `Licence Key,Product,Limit,Expires,Email,First name\n${key},Forms,3,never,${key}@example.com,Zoë’\n`;

  test.each(Object.keys(SAVED))('%s', async (name) => {
    const key = newKey();
    expect(await importText(sidecar, SAVED[name](sample(key)))).toMatchObject({ created: 1, problems: [] });
    expect(await storedLicense(sidecar, key)).toMatchObject({ activation_limit: 3, first_name: 'Zoë’' });
  });

  test('a code page must be named', async () => {
    const file = Buffer.from(sample('ansi').replace('’', '\x92'), 'latin1');
    await expect(importText(sidecar, file)).rejects.toThrow(/Line 2 .*--encoding/);
    await importText(sidecar, file, { encoding: 'windows-1252' });
    expect((await storedLicense(sidecar, 'ansi')).first_name).toBe('Zoë’');
  });

  test.each([
    ['', /No heading/],
    ['PK\x03\x04', /workbook/],
    ['key,product,limit\na,Forms,1', /No column gives expires_at/],
    ['key,limit,expires\na,1,', /No column names the product/],
    ['key,product,limit,expires,Limit\n', /Two columns are called "limit"/],
    ['key,product,limit,expires\na,Forms,1,\n"secret,Forms,1,\n', /^Row 3 has a quotation mark that is never closed/],
  ])('%j is refused whole', async (file, message) => {
    await expect(importText(sidecar, file)).rejects.toThrow(message);
    expect(await storedLicense(sidecar, 'a')).toBeUndefined();
  });
});

test.each([
  ['2030-01-31', {}, '2030-02-01T02:59:59Z'],
  ['2030-01-31', { timeZone: 'UTC' }, '2030-01-31T23:59:59Z'],
  ['2030-01-31 10:00', {}, '2030-01-31T10:00:00Z'],
  ['2030-03-31 12:00:00', { timeZone: 'Europe/Warsaw' }, '2030-03-31T10:00:00Z'],
  ['2030-01-31T10:00:00-03:30', { timeZone: 'Europe/Warsaw' }, '2030-01-31T13:30:00Z'],
  ['1/31/2030 12:05 AM', {}, '2030-01-31T00:05:00Z'],
  ['01/02/2030 1:00 pm', { dateOrder: 'dmy' }, '2030-02-01T13:00:00Z'],
  ['01/02/30 13:00', { dateOrder: 'mdy' }, '2030-01-02T13:00:00Z'],
  ['January 31, 2030', {}, '2030-02-01T02:59:59Z'],
  ['31-Jan-30', {}, '2030-02-01T02:59:59Z'],
  ['Thu, 31 Jan 2030 10:00:00 GMT', {}, '2030-01-31T10:00:00Z'],
  ['0000-00-00 00:00:00', {}, null],
  ['NULL', {}, null],
])('the expiry %s with %j is %s', async (expires, options, instant) => {
  expect((await importCells({ expires }, options)).expires_at).toEqual(instant && new Date(instant));
});

test.each([
  [{ expires: '01/02/2030' }, /--date-order/],
  [{ expires: '2030-02-30' }, /expires_at "2030-02-30" is not a date/],
  [{ expires: '47514' }, /day number/],
  [{ key: '1.2E+15' }, /turned into a number/],
  [{ key: '1,23457E+11' }, /turned into a number/],
  [{ key: '12345678901234500000' }, /turned into a number/],
  [{ key: 'ab12********' }, /masked/],
  [{ key: 'Total' }, /is a total/],
  [{ key: '' }, /license_key must not be empty/],
  [{ key: 'k'.repeat(193) }, /at most 192/],
  [{ key: 'two\nlines' }, /line break/],
  [{ limit: '1.000' }, /activation_limit "1.000" must be a whole number/],
  [{ limit: 'NaN' }, /activation_limit "NaN"/],
  [{ expires: 'n/a' }, /expires_at "n\/a"/],
  [{ status: 'paused' }, /status "paused"/],
  [{ email: 'nobody' }, /email "nobody"/],
  [{ sites: 'ask the customer' }, /site_url "ask"/],
  [{ sites: 'a.example b.example', activation_hash: 'one' }, /one hash for each site/],
  [{ product: 'Other' }, /--map-product "Other=ID"/],
  [{ product: 'Other', product_id: '1' }, /Product 1 is "Forms" here, not "Other"/],
  [{ product: 'Theme' }, /which variation of product 2/],
  [{ key: 'edd-a', product: 'Theme', variation: 'solo' }, /already that of licence 1, which is for product 1/],
])('the row with %j fails', async (cells, message) => {
  expect(await importCells(cells)).toMatch(message);
});

test('bad rows are named by their line, and leave nothing behind', async () => {
  const { created, problems } = await importText(
    sidecar,
    `key,product,email,sites,limit,expires
good-1,Forms,,"one.example
two.example",Unlimited,

bad-1,Forms,left@example.com,left.example,many,
bad-2,Forms,,x.example
bad-3,Forms,,x.example,y.example,1,never
="007",Forms,,,1,`,
  );
  expect(created).toBe(2);
  expect(problems).toEqual([
    expect.stringMatching(/^line 5: error: activation_limit "many"/),
    'line 6: error: The row ends before its activation_limit.',
    expect.stringMatching(/^line 7: error: The row has 7 cells/),
  ]);
  expect(await addresses('good-1')).toEqual(['one.example', 'two.example']);
  expect(await storedLicense(sidecar, '007')).toBeDefined();
  expect(
    await sidecar.db.selectFrom('gh_customers').select('id').where('email', '=', 'left@example.com').execute(),
  ).toEqual([]);
});

test("a licence's rows may lie far apart, and a dry run still agrees with the real one", async () => {
  const filler = Array.from({ length: 1100 }, (_, index) => `bulk-${index},Forms,1,,s${index}.example,h${index}`);
  const file = [
    'key,product,limit,expires,site,activation_hash',
    'apart,Forms,2,,first.example,first-hash',
    ...filler,
    'APART,Forms,2,,second.example,h0',
    'apart,,,,third.example,',
    'apart,,,,https://www.first.example,other-hash',
    'apart,Forms,9,,fourth.example,',
    'stranger,,,,fifth.example,',
  ].join('\n');
  const before = await checksums(sidecar, 'wp_');
  const dry = await importText(sidecar, file, { isDryRun: true });
  expect(await checksums(sidecar, 'wp_')).toEqual(before);
  expect(await importText(sidecar, file)).toEqual(dry);
  expect(dry).toMatchObject({ created: 1101, sites: 1103 });
  expect(dry.problems.map((problem) => problem.slice(0, 30))).toEqual([
    'line 1103: warning: Another ac',
    'line 1105: warning: first.exam',
    'line 1106: error: An earlier r',
    'line 1107: error: The row has ',
  ]);
  expect(await addresses('apart')).toEqual(['first.example', 'second.example', 'third.example']);
  expect(await storedLicense(sidecar, 'apart')).toMatchObject({ activation_count: 3, activation_limit: 2 });
  expect(await importText(sidecar, file)).toMatchObject({ created: 0, updated: 0, unchanged: 1101, sites: 0 });
});

test('two imports of one file at once make each licence once', async () => {
  const file = [
    'key,product,limit,expires',
    ...Array.from({ length: 600 }, (_, index) => `race-${index},Forms,1,`),
  ].join('\n');
  const [first, second] = await Promise.all([importText(sidecar, file), importText(sidecar, file)]);
  expect([first.created + second.created, first.unchanged + second.unchanged]).toEqual([600, 600]);
});

test('a site that came without a hash is recognised by its key, and is given one', async () => {
  const { body } = await sidecar.asSite({ license_key: 'edd-a', product_id: 1 }, 'https://b.example/blog').check();
  expect(body).toMatchObject({ status: 'valid', activation_hash: expect.stringMatching(/^[\da-f]{32}$/) });
});
