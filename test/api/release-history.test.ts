import { describe, expect, test } from 'vitest';
import { offerUpdate } from '../../sidecar/modules/licensing/index.ts';
import { createDownloadTokens } from '../../sidecar/modules/licensing/updates/download-tokens.ts';
import { http, settingsPath } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';
import { releaseZip } from '../support/zips.ts';

const sidecar = useSidecar();
const SITES = Array.from({ length: 40 }, (_, index) => `https://site${index}.example`);

/** A product whose current release is 1.1.0, and a licence for it. */
async function product(fields) {
  const { id } = await sidecar.addLicensedProduct(fields);
  const license = await sidecar.issue(id);
  const path = `/v1/products/${id}/releases`;
  const ask = async (more) => (await sidecar.asSite(license).version(more)).body;
  const offered = async (more) => (await ask(more)).new_version;
  return {
    id,
    license,
    path,
    ask,
    offered,
    upload: async (version, query = '', headers = {}, files = {}) =>
      sidecar.succeed('POST', path + query, await releaseZip(version, headers, files)),
    edit: (version, body) => sidecar.succeed('PATCH', `${path}/${version}`, body),
    act: (verb, version, body) => sidecar.succeed('POST', `${path}/${version}/${verb}`, body),
    statuses: async () =>
      Object.fromEntries((await sidecar.succeed('GET', path)).map(({ version, status }) => [version, status])),
    savedVersion: async () => (await sidecar.succeed('GET', settingsPath(id))).settings.version,
    async sitesOn(version) {
      const versions = await Promise.all(SITES.map((site_url) => offered({ site_url })));
      return SITES.filter((_, index) => versions[index] === version);
    },
  };
}

/** The version that a link delivers, or the type of its refusal. */
async function delivered(link) {
  const answer = await http('GET', sidecar.local(link));
  if (answer.status === 302) return delivered(answer.headers.get('location'));
  return answer.body?.error_type ?? /my-plugin-(.*)\.zip/.exec(answer.headers.get('content-disposition'))[1];
}

describe('the beta channel', () => {
  test('reaches only sites that ask, until a newer stable release overtakes it', async () => {
    const { upload, ask, savedVersion, statuses } = await product();
    expect(await upload('2.0.0-beta.1')).toMatchObject({ channel: 'beta', status: 'offered' });
    expect(await ask()).toMatchObject({ new_version: '1.1.0', stable_version: '1.1.0' });
    const beta = await ask({ beta: 1 });
    expect(beta).toMatchObject({ new_version: '2.0.0-beta.1', stable_version: '1.1.0' });
    expect(await delivered(beta.package)).toBe('2.0.0-beta.1');
    expect(await savedVersion()).toBe('1.1.0');

    await upload('1.2.0');
    expect(await ask({ beta: 1 })).toMatchObject({ new_version: '2.0.0-beta.1', stable_version: '1.2.0' });
    await upload('2.0.0');
    expect(await ask({ beta: 1 })).toMatchObject({ new_version: '2.0.0', stable_version: '2.0.0' });
    expect(await statuses()).toMatchObject({ '2.0.0': 'offered', '2.0.0-beta.1': 'superseded' });
  });

  test('is left by promoting, or by saving the version, and entered by changing the channel', async () => {
    const { id, upload, offered, act, edit, savedVersion } = await product();
    await upload('2.0.0', '?channel=beta&rollout_percent=0');
    expect(await act('promote', '2.0.0')).toMatchObject({ channel: 'stable', rollout_percent: 100 });
    expect([await offered(), await savedVersion()]).toEqual(['2.0.0', '2.0.0']);
    await edit('2.0.0', { channel: 'beta' });
    expect([await offered(), await offered({ beta: 1 }), await savedVersion()]).toEqual(['1.1.0', '2.0.0', '1.1.0']);
    await sidecar.enableLicensing(id, { version: '2.0.0' });
    expect(await offered()).toBe('2.0.0');
  });
});

describe('a staged rollout', () => {
  test('only adds sites as it grows, however they spell their address, and outlasts saving the settings', async () => {
    const { id, upload, edit, sitesOn, offered } = await product({ id: 71 });
    await upload('2.0.0', '?rollout_percent=0');
    expect(await sitesOn('1.1.0')).toEqual(SITES);

    await edit('2.0.0', { rollout_percent: 25 });
    const early = await sitesOn('2.0.0');
    expect(early.length).toBeGreaterThan(3);
    expect(early.length).toBeLessThan(18);
    for (const site of early) {
      expect(await offered({ site_url: `${site.replace('https://', 'http://WWW.')}:80/` })).toBe('2.0.0');
    }
    expect(await offered({ site_url: '' })).toBe('1.1.0');
    await sidecar.enableLicensing(id, { version: '2.0.0' });
    expect(await sitesOn('2.0.0')).toEqual(early);

    await edit('2.0.0', { rollout_percent: 60 });
    expect(await sitesOn('2.0.0')).toEqual(expect.arrayContaining(early));
    await edit('2.0.0', { rollout_percent: 100 });
    expect(await sitesOn('2.0.0')).toEqual(SITES);
  });

  test('of the only release still leaves a buyer a file to download', async () => {
    const { id, license, edit, offered } = await product();
    const release = await edit('1.1.0', { rollout_percent: 0 });
    expect(await offered({ current_version: '1.0.0' })).toBe('1.0.0');
    const request = { productId: id, key: license.license_key, hash: '' };
    expect(await offerUpdate(sidecar.data.read(), createDownloadTokens('secret'), request)).toMatchObject({
      releaseId: release.id,
      packageToken: expect.any(String),
    });
  });
});

describe('requirements', () => {
  test('give each site the last release that it can run', async () => {
    const { upload, ask } = await product({ zip: await releaseZip('1.1.0', { 'Requires PHP': '7.4' }) });
    await upload('2.0.0', '', { 'Requires PHP': '8.2.7+', 'Requires at least': 'WordPress 6.5' });
    for (const [server_version, platform_version, version] of [
      ['8.2.7-1ubuntu', '6.5-RC1', '2.0.0'],
      ['8.10.0', '6.5.0', '2.0.0'],
      ['', '', '2.0.0'],
      ['nginx/1.18', 'unknown', '2.0.0'],
      ['8.2.6', '7.1', '1.1.0'],
      ['8.3.0', '6.4.9-alpha-1', '1.1.0'],
      ['7.4.33', '', '1.1.0'],
    ]) {
      const answer = await ask({ server_version, platform_version });
      const requires_php = version === '2.0.0' ? '8.2.7' : '7.4';
      expect(answer, server_version).toMatchObject({ new_version: version, stable_version: version, requires_php });
      expect(await delivered(answer.package)).toBe(version);
    }

    const tooOld = await ask({ server_version: '7.2', current_version: '1.0.0' });
    expect(tooOld).toMatchObject({ new_version: '1.0.0', package: '', license_status: 'valid', requires_php: '7.4' });
    expect(tooOld).not.toHaveProperty('license_message');
  });

  test('in the settings bind the current release, and earlier ones that state none', async () => {
    const { id, upload, edit, offered } = await product();
    await upload('2.0.0');
    await sidecar.enableLicensing(id, { version: '2.0.0', wp: { required_php: '8.1' } });
    expect(await offered({ server_version: '7.4' })).toBe('');
    await edit('1.1.0', { requires_php: '7.4' });
    expect(await offered({ server_version: '7.4' })).toBe('1.1.0');
  });

  test('let an old line get a fix without becoming current, and never offer a held release', async () => {
    const { upload, act, offered, savedVersion } = await product();
    await upload('2.0.0', '', { 'Requires PHP': '8.1' });
    await upload('1.1.1', '?publish=false');
    expect(await offered({ server_version: '7.4' })).toBe('1.1.0');
    await act('publish', '1.1.1');
    expect([await offered({ server_version: '7.4' }), await savedVersion()]).toEqual(['1.1.1', '2.0.0']);
  });
});

describe('taking a release back', () => {
  test('by withdrawing gives its links the release before it, at both steps, until it is published again', async () => {
    const { upload, ask, act, offered, savedVersion } = await product();
    const earlierLink = (await ask()).package;
    await upload('2.0.0');
    const link = (await ask()).package;
    const fileLink = (await http('GET', sidecar.local(link))).headers.get('location');
    expect([await delivered(earlierLink), await delivered(link)]).toEqual(['1.1.0', '2.0.0']);

    expect(await act('withdraw', '2.0.0')).toMatchObject({ status: 'withdrawn', published: false });
    expect([await offered(), await savedVersion()]).toEqual(['1.1.0', '1.1.0']);
    expect([await delivered(link), await delivered(fileLink)]).toEqual(['1.1.0', '1.1.0']);
    expect(await upload('2.0.0')).toMatchObject({ status: 'withdrawn' });

    await act('publish', '2.0.0');
    expect([await offered(), await delivered(link)]).toEqual(['2.0.0', '2.0.0']);
  });

  test('never gives a link a replacement that its site cannot run', async () => {
    const { upload, ask, act } = await product();
    await upload('1.2.0');
    await upload('2.0.0', '', { 'Requires PHP': '8.1' });
    const link = (await ask({ server_version: '7.4' })).package;
    await act('withdraw', '1.2.0');
    expect(await delivered(link)).toBe('1.1.0');
    await act('withdraw', '1.1.0');
    expect(await delivered(link)).toBe('downloadable_file_not_found');
  });

  test('by rolling back withdraws all up to the current one, and tells of each once', async () => {
    const { id, path, upload, act, statuses, savedVersion } = await product();
    for (const version of ['1.2.0-rc1', '1.2.0', '1.3.0', '2.0.0-beta']) await upload(version);
    await act('rollback', '1.1.0');
    await act('rollback', '1.1.0');
    expect(await statuses()).toEqual({
      '2.0.0-beta': 'offered',
      '1.3.0': 'withdrawn',
      '1.2.0': 'withdrawn',
      '1.2.0-rc1': 'withdrawn',
      '1.1.0': 'offered',
    });
    expect(await savedVersion()).toBe('1.1.0');
    const told = (await sidecar.events('release.withdrawn')).filter(({ release }) => release.product_id === id);
    expect(told.map(({ release }) => release.version)).toEqual(['1.2.0-rc1', '1.2.0', '1.3.0']);
    expect((await sidecar.api('POST', `${path}/1.3.0/rollback`)).body.error.code).toBe('release_not_earlier');
  });

  test('by saving an earlier version stops its links, and keeps it back through the next rollout', async () => {
    const { id, upload, ask, offered, statuses } = await product();
    await upload('1.2.0');
    const link = (await ask()).package;
    await sidecar.enableLicensing(id, { version: '1.1.0' });
    expect(await delivered(link)).toBe('1.1.0');
    await upload('1.3.0', '?rollout_percent=0');
    expect(await offered()).toBe('1.1.0');
    expect(await statuses()).toEqual({ '1.3.0': 'offered', '1.2.0': 'held', '1.1.0': 'offered' });
  });

  test('is not undone by a settings form that still has its version', async () => {
    const { id, upload, act, offered } = await product();
    await upload('1.2.0');
    await act('withdraw', '1.2.0');
    expect((await sidecar.enableLicensing(id, { version: '1.2.0' })).warning).toContain('was withdrawn');
    expect(await offered()).toBe('1.1.0');
  });
});

test('a release published by saving its version stays in the history', async () => {
  const { id, upload, offered } = await product();
  await upload('1.2.0', '?publish=false');
  await upload('2.0.0', '?publish=false', { 'Requires PHP': '8.1' });
  await sidecar.enableLicensing(id, { version: '1.2.0' });
  await sidecar.enableLicensing(id, { version: '2.0.0' });
  expect(await offered({ server_version: '7.4' })).toBe('1.2.0');
});

test('a release whose version was saved before its upload serves the links handed out, and is told of once', async () => {
  const { id, upload, ask } = await product({ settings: { version: '2.0.0' } });
  const link = (await ask()).package;
  await upload('2.0.0');
  await upload('2.0.0');
  expect(await delivered(link)).toBe('2.0.0');
  const told = (await sidecar.events('release.published')).filter(({ release }) => release.product_id === id);
  expect(told.map(({ release }) => release.version)).toEqual(['1.1.0', '2.0.0']);
});

test('a repeated upload changes nothing, also after newer ones and when the build was packed again', async () => {
  const { upload, edit } = await product();
  const [a, b] = [{ 'my-plugin/a': 'a' }, { 'my-plugin/b': 'b' }];
  const { sha256 } = await upload('1.2.0', '?rollout_percent=10', {}, { ...a, ...b });
  await edit('1.2.0', { rollout_percent: 50 });
  await upload('1.3.0');
  expect(await upload('1.2.0', '?rollout_percent=10', {}, { ...b, ...a })).toMatchObject({
    sha256,
    rollout_percent: 50,
  });
});

test("sites see their release's changelog, or the one in the settings when that was written later", async () => {
  const { id, path, upload, ask, edit } = await product({ settings: { changelog: '<p>Old</p>' } });
  const shown = async (more) => (await ask(more)).sections.changelog;
  await upload('1.2.0', '', {}, { 'my-plugin/CHANGELOG.md': '## 1.2.0' });
  await upload('2.0.0-beta', '', {}, { 'my-plugin/CHANGELOG.md': '## 2.0.0' });
  expect(await shown()).toBe('<h4>1.2.0</h4>');
  expect((await sidecar.succeed('GET', `${path}/1.2.0`)).changelog).toBe('<h4>1.2.0</h4>');
  await sidecar.enableLicensing(id, { version: '1.2.0', changelog: '<p>New</p>' });
  expect([await shown(), await shown({ beta: 1 })]).toEqual(['<p>New</p>', '<h4>2.0.0</h4>']);
  await edit('1.2.0', { changelog: '<p>Newest</p>' });
  expect(await shown()).toBe('<p>Newest</p>');
});

test('bad input is refused by field, and a key that only reads changes nothing', async () => {
  const { path, offered } = await product();
  for (const body of [{ rollout_percent: 101 }, { channel: 'nightly' }, { requires_php: 'new' }, { rollout: 5 }]) {
    const { error } = (await sidecar.api('PATCH', `${path}/1.1.0`, body)).body;
    expect(Object.keys(error.fields)).toEqual(Object.keys(body));
  }
  expect((await sidecar.api('POST', `${path}/9.9/withdraw`)).status).toBe(404);
  const headers = { Authorization: `Bearer ${(await sidecar.newKey('products:read')).key}` };
  expect((await sidecar.api('POST', `${path}/1.1.0/withdraw`, undefined, headers)).status).toBe(403);
  expect(await offered()).toBe('1.1.0');
});
