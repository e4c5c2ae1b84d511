import { readdir } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { zipFiles } from '../../sidecar/cli/files.ts';
import { useSidecar } from '../support/sidecar.ts';
import { pluginHeader, pluginZip } from '../support/zips.ts';

const sidecar = useSidecar();
const upload = (id, body, query = '') => sidecar.api('POST', `/v1/products/${id}/releases${query}`, body);
const offered = async (id) => (await sidecar.call('get_license_version', { item_id: id })).body.new_version;

const MAIN = 'my-plugin/my-plugin.php';
const withMain = (files) => () => pluginZip('my-plugin', '2.0.0', files);
const only = (files) => () => zipFiles(files);

/** Makes what the ZIP library would refuse to write. */
const edited = (make, edit) => async () => {
  const bytes = Buffer.from(await make());
  return edit(bytes, bytes.indexOf('PK\x01\x02')) ?? bytes;
};
const renamed = (make, from, to) =>
  edited(make, (bytes) => Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1'));
const withDirectoryField = (offset, value) =>
  edited(withMain(), (bytes, directory) => void bytes.writeUInt16LE(value, directory + offset));

test.each([
  ['nothing', async () => Buffer.alloc(0), 'file is empty'],
  ['another kind of archive', async () => gzipSync('x'.repeat(100)), 'is not a ZIP archive'],
  ['half a ZIP', edited(withMain(), (bytes) => bytes.subarray(0, 100)), 'was cut short'],
  ['a wrong checksum', withDirectoryField(16, 0), 'is damaged'],
  ['a password', withDirectoryField(8, 1), 'protected by a password'],
  ['an unusual compression', withDirectoryField(10, 14), 'other than Deflate'],
  ['an entry of gigabytes', withDirectoryField(26, 0x7000), 'more than 1 GB'],
  ['no files', only({}), 'without any files'],
  ['a path that climbs out', renamed(withMain({ 'my-plugin/XX/XX/evil.php': '' }), 'XX', '..'), 'leaves its folder'],
  ['backslashes', renamed(withMain(), 'my-plugin/', 'my-plugin\\'), 'backslashes'],
  ['no folder', only({ 'my-plugin.php': pluginHeader('2.0.0') }), 'must hold one folder, my-plugin/'],
  ['a file beside the folder', withMain({ '.DS_Store': '' }), 'top level has my-plugin/, .DS_Store'],
  [
    "a code host's folder name",
    only({ 'my-plugin-main/my-plugin.php': pluginHeader('2.0.0') }),
    'as a different plugin',
  ],
  ['the plugin a folder too deep', only({ [`my-plugin/${MAIN}`]: pluginHeader('2.0.0') }), '"Plugin Name" header'],
  ['a header past the first 8 KB', only({ [MAIN]: ' '.repeat(8192) + pluginHeader('2.0.0') }), '"Plugin Name" header'],
  ['no version', only({ [MAIN]: '<?php /* Plugin Name: X */' }), '"Version" header'],
  ['a renamed main file', only({ 'my-plugin/main.php': pluginHeader('2.0.0') }), 'would deactivate it'],
  ['an older version', () => pluginZip('my-plugin', '1.0.9'), 'would not offer it as an update'],
  [
    'a theme without a template',
    only({ 'my-plugin/style.css': '/* Theme Name: X\nVersion: 2 */' }),
    'without index.php',
  ],
])('an upload with %s is refused with the reason, and changes nothing', async (_name, make, reason) => {
  const { id } = await sidecar.addLicensedProduct();
  const stored = await readdir(sidecar.config.storageDir);
  const { status, body } = await upload(id, await make());
  expect({ status, message: body.error?.message }).toEqual({ status: 422, message: expect.stringContaining(reason) });
  expect(await offered(id)).toBe('1.1.0');
  expect(await readdir(sidecar.config.storageDir)).toEqual(stored);
});

test.each([
  ["macOS's extra folder", withMain({ '__MACOSX/my-plugin/._my-plugin.php': 'x', 'my-plugin/.DS_Store': 'x' })],
  ['paths that start with ./', renamed(only({ [`Z/${MAIN}`]: pluginHeader('2.0.0') }), 'Z/my-', './my-')],
  [
    'a byte-order mark and Windows line ends',
    only({ [MAIN]: `\uFEFF${pluginHeader('2.0.0').replaceAll('\n', '\r\n')}` }),
  ],
  [
    'a header on the first line, and old Mac line ends',
    only({ [MAIN]: '<?php /* plugin name: X\rversion: 2.0.0 */\r' }),
  ],
  ['a second plugin beside the main one', withMain({ 'my-plugin/addon.php': pluginHeader('0.1') })],
  ['accented file names', withMain({ 'my-plugin/langues/français.po': 'x' })],
])('a ZIP with %s reads like a clean one', async (_name, make) => {
  const { id } = await sidecar.addLicensedProduct();
  expect(await upload(id, await make())).toMatchObject({
    status: 201,
    body: { data: { version: '2.0.0', main_file: MAIN, published: true } },
  });
  expect(await offered(id)).toBe('2.0.0');
});

describe('a release', () => {
  test('can come in a multipart form', async () => {
    const { id } = await sidecar.addLicensedProduct();
    const form = new FormData();
    form.set('file', new Blob([await withMain()()]), '../../any name.zip');
    expect((await upload(id, form)).body.data.version).toBe('2.0.0');
  });

  test('can be uploaded twice, but not replaced', async () => {
    const { id } = await sidecar.addLicensedProduct();
    const zip = await withMain()();
    const [first, second] = await Promise.all([upload(id, zip), upload(id, zip)]);
    expect(second.body).toEqual(first.body);
    expect(await upload(id, await withMain({ 'my-plugin/new.txt': '' })())).toMatchObject({
      status: 409,
      body: { error: { code: 'release_exists' } },
    });
  });

  test('can be kept back, and is published by saving its version', async () => {
    const { id } = await sidecar.addLicensedProduct();
    await upload(id, await withMain()(), '?publish=false');
    expect(await offered(id)).toBe('1.1.0');
    await sidecar.enableLicensing(id, { version: '2.0.0' });
    expect(await sidecar.succeed('GET', `/v1/products/${id}/releases`)).toMatchObject([
      { version: '2.0.0', published: true },
      { version: '1.1.0', published: false },
    ]);
  });

  test('can be a theme', async () => {
    const { id } = await sidecar.addProduct({ slug: 'my-theme' });
    const zip = await zipFiles({
      'my-theme/style.css': '/*\nTheme Name: Mine\nVersion: 3.1\n*/',
      'my-theme/index.php': '',
    });
    expect((await upload(id, zip)).body.data).toMatchObject({ version: '3.1', main_file: 'my-theme/style.css' });
  });

  test('can be any ZIP when the product is not for WordPress, given its version', async () => {
    const { id } = await sidecar.addProduct();
    await sidecar.enableLicensing(id, { wp: { is_wp: 'no' } });
    const zip = await zipFiles({ 'app.exe': 'x' });
    expect((await upload(id, zip)).body.error.fields).toHaveProperty('version');
    await upload(id, zip, '?version=4.0');
    expect(await offered(id)).toBe('4.0');
  });

  test('needs a known product', async () => {
    expect((await upload(404, await withMain()())).status).toBe(404);
  });
});
