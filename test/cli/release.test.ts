import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { zipFiles } from '../../sidecar/cli/files.ts';
import { freePort } from '../../sidecar/cli/local/ports.ts';
import { GATEHOUSE, run } from '../support/commands.ts';
import { scratchDir } from '../support/scratch.ts';
import { useStore } from '../support/store.ts';
import { pluginZip } from '../support/zips.ts';

const store = useStore();

async function release(zip, flags = [], env = {}) {
  const path = join(scratchDir({ 'build.zip': await zip }), 'build.zip');
  const login = { GATEHOUSE_URL: store.info.sidecar_url, GATEHOUSE_API_KEY: store.info.api_key };
  return run(process.execPath, [GATEHOUSE, 'release', path, ...flags], { env: { ...login, ...env } });
}

const failure = (status, message) => ({ status, stdout: '', stderr: expect.stringContaining(message) });

test("publishes through the store to the folder's product, and changes nothing when it is repeated", async () => {
  const { id } = await store.addLicensedProduct({ slug: 'first' });
  const zip = pluginZip('first', '1.2.0', { 'first/readme.txt': 'Requires PHP: 8.1\n== Changelog ==\n= 1.2.0 =' });
  const stdout = 'My Plugin 1.2.0 is offered to 100% of sites on the stable channel.\n';
  expect(await release(zip, ['--url', store.site.url])).toEqual({ status: 0, stdout, stderr: '' });
  expect((await store.call('get_license_version', { item_id: id })).body).toMatchObject({
    new_version: '1.2.0',
    requires_php: '8.1',
    sections: { changelog: '<h4>1.2.0</h4>' },
  });
  expect(await release(zip, ['--rollout', '5'])).toEqual({
    status: 0,
    stdout,
    stderr: expect.stringContaining('keeps its'),
  });
  expect(await release(pluginZip('first', '1.2.0'))).toEqual(failure(1, 'raise the version'));
});

test('takes the product, version, channel and rollout, and can hold the release back', async () => {
  const { id } = await store.addLicensedProduct({ settings: { wp: { is_wp: 'no' } } });
  const flags = `--product ${id} --release-version 4.0 --channel beta --rollout 25% --no-publish --json`.split(' ');
  const { stdout } = await release(zipFiles({ 'app.exe': 'x' }), flags);
  expect(JSON.parse(stdout)).toMatchObject({
    product_id: id,
    version: '4.0',
    channel: 'beta',
    rollout_percent: 25,
    status: 'held',
  });
});

describe('says what is wrong with', () => {
  const zip = pluginZip('twin', '2.0.0');

  test('its flags and its file', async () => {
    expect(await release(zip, ['--rollout', '200'], { GATEHOUSE_API_KEY: '' })).toEqual(
      failure(1, '--api-key or GATEHOUSE_API_KEY is required. --rollout must be at most 100.'),
    );
    expect(await release('text')).toEqual(failure(1, 'is not a ZIP archive'));
  });

  test('the product', async () => {
    expect(await release(zip)).toEqual(failure(1, 'No product has the slug "twin"'));
    const [a, b] = [await store.addProduct({ slug: 'twin' }), await store.addProduct({ slug: 'twin' })];
    expect(await release(zip)).toEqual(failure(1, `Products ${b.id}, ${a.id} have the slug`));
  });

  test('the key, without printing it', async () => {
    const result = await release(zip, ['--url', store.site.url, '--api-key', 'gh_wrong']);
    expect(result).toEqual(failure(1, 'API key'));
    expect(result.stderr).not.toContain('gh_wrong');
  });

  test('the store, with a status that asks for another try', async () => {
    expect(await release(zip, ['--url', `http://127.0.0.1:${await freePort()}`])).toEqual(
      failure(75, 'No answer from'),
    );
  });
});
