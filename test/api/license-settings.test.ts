import { expect, test } from 'vitest';
import { settingsPath } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';
import { pluginZip } from '../support/zips.ts';

const sidecar = useSidecar();
const show = (id) => sidecar.succeed('GET', settingsPath(id));
const save = (id, settings) => sidecar.api('POST', settingsPath(id), { settings });

const VARIATIONS = [
  { id: 15, title: 'Single Site License' },
  { id: 16, title: 'Unlimited Sites License' },
];
const EXAMPLE = {
  enabled: 'yes',
  version: '1.3.0',
  variations: [
    { variation_id: 15, activation_limit: 1, validity: { unit: 'year', value: 1 } },
    { variation_id: 16, activation_limit: '', validity: { unit: 'lifetime', value: 1 } },
  ],
  wp: {
    is_wp: 'yes',
    readme_url: 'https://example.com/changelog',
    banner_url: 'https://example.com/banner.png',
    icon_url: 'https://example.com/icon.png',
    required_php: '7.4',
    required_wp: '5.6',
  },
  changelog: '<h4>1.3.0</h4><ul><li>Performance improvements</li></ul>',
  license_keys: '',
};

async function productWithExample() {
  const { id } = await sidecar.addProduct({ variations: VARIATIONS });
  const release = await sidecar.succeed('POST', `/v1/products/${id}/releases`, await pluginZip('my-plugin', '1.3.0'));
  const { body } = await save(id, { ...EXAMPLE, global_update_file: String(release.id) });
  expect(body).toEqual({ message: 'Settings has been updated successfully.' });
  return { id, release };
}

test('the documented settings are saved, shown in the documented shape and used', async () => {
  const { id, release } = await productWithExample();
  const fromStore = { media: [], subscription_info: '', setup_fee_info: '' };
  expect(await show(id)).toEqual({
    settings: {
      ...EXAMPLE,
      prefix: '',
      global_update_file: { id: String(release.id), driver: 'local', path: 'my-plugin-1.3.0.zip', url: '' },
      variations: EXAMPLE.variations.map((terms, index) => ({
        ...terms,
        title: VARIATIONS[index].title,
        ...fromStore,
      })),
    },
    is_bundle_product: false,
  });
  expect(await sidecar.issue(id, { variation_id: 15 })).toMatchObject({
    limit: 1,
    expiration_date: '2027-12-21 10:14:00',
  });
  expect(await sidecar.issue(id, { variation_id: 16 })).toMatchObject({ limit: 0, expiration_date: null });
});

test('what is shown can be posted back, and fields that are left out keep their values', async () => {
  const { id } = await productWithExample();
  const shown = await show(id);
  expect((await save(id, shown.settings)).status).toBe(200);
  expect(
    (
      await save(id, {
        enabled: 'yes',
        version: '1.3.0',
        variations: [{ variation_id: 15, validity: { unit: 'year' } }],
      })
    ).status,
  ).toBe(200);
  expect(await show(id)).toEqual(shown);
});

test('a new product shows defaults that can be posted back', async () => {
  const { id } = await sidecar.addProduct();
  const { settings } = await show(id);
  expect(settings).toMatchObject({
    enabled: 'no',
    variations: [{ variation_id: 0, activation_limit: 1, validity: { unit: 'year' } }],
  });
  expect((await save(id, settings)).status).toBe(200);
});

test.each([
  [{ version: '1.4.0' }, 'Version 1.4.0 has no file'],
  [{ version: '1.2.0' }, 'in place of the newer 1.3.0'],
  [{ global_update_file: 'file_abc123' }, 'global_update_file was not used'],
])('%o is saved with a warning', async (change, warning) => {
  const { id } = await productWithExample();
  expect(await save(id, { ...EXAMPLE, ...change })).toMatchObject({
    status: 200,
    body: { warning: expect.stringContaining(warning) },
  });
});

test('a missing version gets the documented error', async () => {
  const { status, body } = await save((await sidecar.addProduct()).id, { enabled: 'yes', variations: [] });
  expect({ status, body }).toEqual({ status: 422, body: { errors: { version: ['The version field is required.'] } } });
});

const variation = (fields) => ({ variations: [{ ...EXAMPLE.variations[0], ...fields }] });

test.each([
  ['enabled', { enabled: 'maybe' }],
  ['version', { version: '1.0\r\nX-Evil: 1' }],
  ['variations', { variations: undefined }],
  ['variations.0.variation_id', variation({ variation_id: 99 })],
  ['variations.0.activation_limit', variation({ activation_limit: -1 })],
  ['variations.0.validity.unit', variation({ validity: {} })],
  ['variations.0.validity.unit', variation({ validity: { unit: 'decade' } })],
  ['variations.0.validity.value', variation({ validity: { unit: 'day', value: 0 } })],
  ['wp.icon_url', { wp: { icon_url: 'javascript:alert(1)' } }],
  ['prefix', { prefix: 'a b' }],
])('a bad %s is named and nothing changes', async (field, change) => {
  const { id } = await productWithExample();
  const before = await show(id);
  const { status, body } = await save(id, { ...EXAMPLE, changelog: 'changed', ...change });
  expect({ status, fields: Object.keys(body.errors) }).toEqual({ status: 422, fields: [field] });
  expect(await show(id)).toEqual(before);
});

test("the seller's own keys are used first, once each, and then keys are generated with the prefix", async () => {
  const settings = { prefix: 'MY-', license_keys: 'KEY-1\r\nKEY-2\r\n\r\nKEY-3\r\n' };
  const { id } = await sidecar.addLicensedProduct({ settings });
  expect((await sidecar.issue(id)).license_key).toBe('KEY-1');
  expect((await show(id)).settings.license_keys).toBe('KEY-2\nKEY-3');

  await sidecar.enableLicensing(id, settings);
  const licenses = await Promise.all([1, 2, 3].map(() => sidecar.issue(id)));
  expect(licenses.map(({ license_key }) => license_key).sort()).toEqual([
    'KEY-2',
    'KEY-3',
    expect.stringMatching(/^MY-[\da-f]{32}$/),
  ]);
});

test('an unknown product is a 404', async () => {
  expect(await sidecar.api('GET', settingsPath(404))).toMatchObject({
    status: 404,
    body: { message: 'Product 404 was not found.' },
  });
});
