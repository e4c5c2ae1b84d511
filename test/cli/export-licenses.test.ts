import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { csvLines, ExactText, unmark } from '../../sidecar/adapters/imports/csv/spreadsheet-text.ts';
import { importsFeature } from '../../sidecar/adapters/imports/index.ts';
import { http, licensesPath } from '../support/client.ts';
import { csvFile, gatehouse, importText, storedLicense, storedSites } from '../support/imports.ts';
import { scratchDir } from '../support/scratch.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar();
const otherStore = useSidecar();

const PATH = '/v1/exports/licenses';
const download = async (store, query = '') => (await store.api('GET', PATH + query)).bytes;
const rowsOf = (bytes) => parse(bytes, { bom: true, columns: true });

beforeAll(async () => {
  for (const store of [sidecar, otherStore]) {
    await store.addLicensedProduct({ id: 1, title: '=Förms, "Pro"' });
    await store.addLicensedProduct({ id: 2, title: 'Theme', slug: 'theme' });
  }
  const { problems } = await importText(
    sidecar,
    `key,product_id,limit,expires,status,email,first_name,last_name,store,order_id,site,activation_hash,is_staging,product_version
-dash,1,2,2030-01-01 10:00,active,+tag@example.com,=1+1,Ng;@SUM(A1),woocommerce,12,a.example/blog,00123,,1.10
-dash,,,,,,,,,,dev.to,12e34,yes,=2+2
0012345678901234567891,1,0,,disabled,,,,,,,,,
''quoted,2,1,,expired,zoe@example.com,Zoë,Null,,,bücher.example,@hash,,`,
  );
  expect(problems).toEqual([]);
});

test('the download is a CSV that Excel reads as UTF-8, and in which no cell is a formula or a mangled number', async () => {
  const { headers, bytes } = await sidecar.api('GET', PATH);
  expect(headers.get('content-type')).toBe('text/csv; charset=utf-8');
  expect(headers.get('content-disposition')).toBe('attachment; filename="licenses-2026-12-21.csv"');
  expect(bytes.toString('hex', 0, 3)).toBe('efbbbf');
  expect(rowsOf(bytes)).toMatchObject([
    {
      license_key: "'-dash",
      product_title: `'=Förms, "Pro"`,
      email: "'+tag@example.com",
      first_name: "'=1+1",
      last_name: "Ng;'@SUM(A1)",
      expires_at: '2030-01-01T10:00:00Z',
      activation_hash: "'00123",
      product_version: "'1.10",
    },
    { site_url: 'dev.to', is_staging: 'yes', activation_hash: "'12e34", product_version: "'=2+2" },
    { license_key: "'0012345678901234567891", activation_limit: 'unlimited', expires_at: 'lifetime', site_url: '' },
    { license_key: "''quoted", first_name: 'Zoë' },
  ]);
});

test('any text is defused, under any delimiter, and comes back as it was', () => {
  const texts = fc.string({ unit: fc.constantFrom(...`=+-@'";,\t\n a1e.`) });
  fc.assert(
    fc.property(texts, (text) => {
      const [[plain, exact]] = parse(csvLines([[text, new ExactText(text)]]), { record_delimiter: '\r\n' });
      expect([unmark(plain), unmark(exact)]).toEqual([text, text]);
      expect(plain).not.toMatch(/(^|[;\t\n])[\s"]*[=+\-@]/);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('an export imports into another store with nothing lost', async () => {
  const exported = await download(sidecar);
  expect(await importText(otherStore, exported)).toMatchObject({ created: 3, sites: 3, problems: [] });
  expect(await download(otherStore)).toEqual(exported);
  expect(await storedLicense(otherStore, '-dash')).toMatchObject({ first_name: '=1+1', order_ref: 'woocommerce:12' });
  expect((await storedSites(otherStore, "'quoted"))[0].activation_hash).toBe('@hash');
});

test('it needs its scope, filters by product, and refuses what it does not know', async () => {
  const { key } = await sidecar.newKey('products:read');
  expect((await http('GET', sidecar.url + PATH)).status).toBe(401);
  expect((await sidecar.api('GET', PATH, undefined, { Authorization: `Bearer ${key}` })).status).toBe(403);
  expect(rowsOf(await download(sidecar, '?product_id=2'))).toMatchObject([{ product_title: 'Theme' }]);
  expect(await sidecar.api('GET', `${PATH}?product_id=9`)).toMatchObject({
    status: 404,
    body: { error: { code: 'not_found' } },
  });
  expect((await sidecar.api('GET', `${PATH}?product=2`)).status).toBe(422);
  const { paths } = (await sidecar.api('GET', '/v1/openapi.json')).body;
  expect(Object.keys(paths[PATH].get.responses[200].content)).toEqual(['text/csv']);
});

test('the command writes the same, to a private file or to standard output', async () => {
  const file = join(scratchDir(), 'out.csv');
  expect((await gatehouse(sidecar, 'export', 'licenses', file)).status).toBe(0);
  expect(await readFile(file)).toEqual(await download(sidecar));
  expect((await stat(file)).mode & 0o777).toBe(0o600);
  expect((await gatehouse(sidecar, 'export', 'licenses', '--product', '2')).stdout).toBe(
    String(await download(sidecar, '?product_id=2')),
  );
});

test('an older export does not undo what was done since to licences issued here', async () => {
  const [deleted, regenerated, moved] = [await sidecar.issue(2), await sidecar.issue(2), await sidecar.issue(2)];
  await sidecar.asSite(moved).activate();
  const exported = await download(sidecar);
  await sidecar.succeed('DELETE', licensesPath(`/${deleted.id}/delete`));
  await sidecar.succeed('POST', licensesPath(`/${regenerated.id}/regenerate-key`));
  await sidecar.asSite(moved).deactivate();
  const queued = await sidecar.db
    .selectFrom('gh_outbox')
    .select('payload')
    .where('kind', '=', 'retired_keys')
    .execute();
  for (const { payload } of queued)
    await importsFeature().outbox.retired_keys.deliver(JSON.parse(payload), sidecar.data.read());

  expect(await importText(sidecar, exported)).toEqual({
    created: 0,
    updated: 0,
    unchanged: 4,
    withdrawn: 2,
    sites: 0,
    problems: [],
  });
});

test('the import command takes its options, explains its reading, and guards its input; a long export is whole', async () => {
  const rows = Array.from({ length: 1200 }, (_, index) => `cli-${index};Old=New;01/02/2030 12:00;x`);
  const file = csvFile(['Code;Product;Expires;Note', ...rows, 'cli-bad;Old=New;soon;'].join('\n'));
  const args = [
    'import',
    'licenses',
    file,
    '--column',
    'license_key=Code',
    '--default',
    'activation_limit=3',
    '--map-product',
    'Old=New=2',
  ];
  const slip = await gatehouse(otherStore, ...args, '--report', file);
  expect(slip).toMatchObject({ status: 1, stderr: expect.stringContaining('would overwrite') });

  const { status, stdout, stderr } = await gatehouse(
    otherStore,
    ...args,
    '--date-order',
    'dmy',
    '--time-zone',
    '+02:00',
  );
  expect(status).toBe(2);
  expect(stdout).toBe('Licences: 1,200 new, 0 updated, 0 unchanged\nSites added: 0\nFailed rows: 1, warnings: 0\n');
  expect(stderr).toMatch(/Not reading "Note".*line 1202: error: expires_at "soon".*1,201 of 1,201 rows/s);
  expect(await storedLicense(otherStore, 'cli-0')).toMatchObject({
    activation_limit: 3,
    expires_at: new Date('2030-02-01T10:00:00Z'),
  });
  expect(new Set(rowsOf(await download(otherStore)).map((row) => row.license_key)).size).toBe(1203);
});
