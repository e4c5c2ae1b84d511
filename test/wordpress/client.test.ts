import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { changeKeys } from '../../sidecar/cli/keys.ts';
import { parseSiteAddress } from '../../sidecar/modules/licensing/index.ts';
import { issueOfflineFile } from '../../sidecar/modules/signing/index.ts';
import { newKeyPair } from '../../sidecar/modules/signing/keyring.ts';
import { parseConfig } from '../../sidecar/platform/config/config.ts';
import { http, licensesPath } from '../support/client.ts';
import { jsonAnswer, startGoBetween } from '../support/go-between.ts';
import { useLicensedSite } from '../support/licensed-site.ts';
import { useStore } from '../support/store.ts';

const store = useStore({ wordpressSource: process.env.GATEHOUSE_TEST_WORDPRESS_DIR });
const between = await startGoBetween(() => store.site.url);
const buyer = useLicensedSite(store, between.url);

const DAY = 24;
const press = (label, fields, product = buyer.plugin) => buyer.admin.press(product.screen, label, fields);
const check = () => buyer.attempt(buyer.plugin, 'check');
const state = () => buyer.state(buyer.plugin);
const actionsCalled = () => between.calls.splice(0).map(({ action }) => action);
const setStatus = ({ id }, status) => store.succeed('POST', licensesPath(`/${id}/update_status`), { status });
const seatsOf = async ({ id }) =>
  (await store.succeed('GET', `/v1/licenses/${id}/activations`)).map(({ site_url }) => site_url);
const moveTo = (url) => buyer.php(`update_option('home', $input['url']);`, { url });
const rotate = () => store.succeed('POST', '/v1/signing-keys/rotate');

async function activated(product = buyer.plugin, fields = {}) {
  const license = await store.issue(product.id, { expiration_date: '2090-03-05 12:00:00', ...fields });
  expect(await buyer.attempt(product, 'activate', license.license_key)).toBeNull();
  between.reset();
  return license;
}

async function addStoreFilter(name, code) {
  await store.addSiteCode(`add_filter('fluent_cart/license/${name}', fn ($answer) => ${code});`);
  // The plugin notices a new filter when WordPress loads in full.
  await http('GET', `${store.site.url}/wp-json/`);
}

beforeEach(async () => {
  between.reset();
  await buyer.reset();
});

describe('the licence screen', () => {
  test('activates, shows the terms without the key, leads to renewal, and deactivates', async () => {
    const license = await store.issue(buyer.plugin.id, { expiration_date: '2090-03-05 12:00:00' });
    expect((await press('Activate', { license_key: 'wrong' })).html).toContain('License not found');
    const { html } = await press('Activate', { license_key: `\u00a0${license.license_key}\u200b ` });
    expect(html).toMatch(/The licence is active on this site.*Active.*March 5, 2090/s);
    expect(html).toContain(`&bull;${license.license_key.slice(-4)}<`);
    expect(html).not.toContain(license.license_key);
    expect(await store.succeed('GET', `/v1/licenses/${license.id}/activations`)).toMatchObject([
      {
        site_url: new URL(buyer.site.url).host,
        product_version: '1.0.0',
        server_version: expect.stringMatching(/^\d\.\d/),
        platform_version: expect.stringMatching(/^\d\.\d/),
      },
    ]);
    expect((await buyer.state(buyer.theme)).status).toBe('none');

    const renewLink = /href="([^"]*)">Renew</.exec(html)[1].replace(/&(amp|#038);/g, '&');
    expect((await buyer.admin.visit(renewLink, { redirect: 'manual' })).location).toBe(
      `${between.url}/?fluent-cart=renew_license&license_key=${license.license_key}`,
    );
    expect((await press('Deactivate')).html).toContain('The licence was deactivated');
    expect([await seatsOf(license), (await state()).status]).toEqual([[], 'none']);
  });

  test('needs the capability and the nonce', async () => {
    await activated();
    const body = new URLSearchParams({ license_action: 'deactivate' });
    const editor = await buyer.signIn('editor');
    expect((await editor.visit(buyer.plugin.screen)).status).toBe(403);
    expect((await editor.visit(buyer.plugin.screen, { method: 'POST', body })).status).toBe(403);
    expect((await press('Deactivate', { _wpnonce: 'stale' })).status).toBe(403);
    expect((await state()).status).toBe('valid');
  });

  test("shows the store's words as text, and trusts answers that the store's own filters have changed", async () => {
    const { license_key } = await store.issue(buyer.plugin.id);
    await addStoreFilter('activate_license_response', `['variation_title' => '<b>Pro</b>'] + $answer`);
    expect((await press('Activate', { license_key })).html).toContain('&lt;b&gt;Pro&lt;/b&gt;');
    await addStoreFilter('deactivate_license_response', `new WP_Error('no', '<i>No</i>')`);
    expect((await press('Deactivate')).html).toContain('&lt;i&gt;No&lt;/i&gt;');
  });

  test('frees the old seat when another key is activated, and keeps it when that is refused', async () => {
    const first = await activated();
    expect(await buyer.attempt(buyer.plugin, 'activate', 'wrong')).toBe('license_not_found');
    expect(await buyer.attempt(buyer.plugin, 'activate', ' ')).toBe('validation_error');
    expect(await state()).toMatchObject({ status: 'valid', key: first.license_key });
    await activated();
    expect(await seatsOf(first)).toEqual([]);
  });
});

describe.each(['plugin', 'theme'])('a %s', (type) => {
  test("is updated from the store by WordPress's upgrader, once licensed, and never from wordpress.org", async () => {
    const product = buyer[type];
    expect(await buyer.listedUpdate(product)).toMatchObject({ new_version: '1.1.0', package: '' });
    expect((await buyer.admin.visit(`${type}s.php`)).html).toContain(
      type === 'theme' ? '1.1.0' : 'need a valid licence',
    );
    expect(await buyer.upgrade(product)).toEqual({ version: '1.0.0', error: 'Updates need a valid licence.' });

    await press('Activate', { license_key: (await store.issue(product.id)).license_key }, product);
    const update = await buyer.listedUpdate(product);
    expect(update.package).toContain(store.site.url);
    const popUp = type === 'theme' ? update.url : `plugin-install.php?tab=plugin-information&plugin=${update.slug}`;
    const { html } = await buyer.admin.visit(popUp);
    expect(html).toMatch(/About it.*<h4>What is new<\/h4>/s);
    expect(html).not.toContain('<script>alert');

    await buyer.php(`$stored = get_option('${product.name}-offer');
      $stored['offer']['package'] .= 'outdated';
      update_option('${product.name}-offer', $stored);`);
    expect(await buyer.upgrade(product)).toEqual({ version: '1.1.0', error: '' });
    expect(await buyer.listedUpdate(product)).toBeNull();
    expect((await buyer.state(product)).status).toBe('valid');
    const stored = await buyer.php(`return get_option('_site_transient_update_${type}s');`);
    expect(Object.keys(stored.no_update)).toEqual([product.handle]);
    expect(stored.translations.map(({ slug }) => slug)).not.toContain(product.slug);
  });
});

describe('an update', () => {
  test('is a beta only for a site that opted in, and is not installed once withdrawn', async () => {
    await activated();
    await buyer.plugin.publish('1.2.0-beta.1');
    expect((await buyer.listedUpdate(buyer.plugin)).new_version).toBe('1.1.0');
    expect((await press('Save', { beta: '1' })).html).toMatch(/name="beta" value="1" checked/);
    expect(await buyer.upgrade(buyer.plugin)).toEqual({ version: '1.2.0-beta.1', error: '' });

    await buyer.plugin.publish('1.2.0-beta.2');
    await buyer.admin.visit('update-core.php?force-check=1');
    expect((await buyer.listedUpdate(buyer.plugin)).new_version).toBe('1.2.0-beta.2');
    await store.succeed('POST', `/v1/products/${buyer.plugin.id}/releases/1.2.0-beta.2/withdraw`);
    expect((await buyer.upgrade(buyer.plugin)).error).toBe('The store has withdrawn this update.');
  });

  test('must match the signed checksum', async () => {
    await activated();
    const download = await fetch((await buyer.listedUpdate(buyer.plugin)).package);
    const digest = Buffer.from(await crypto.subtle.digest('SHA-256', await download.arrayBuffer())).toString('hex');
    await addStoreFilter('get_version_response', `['package_sha256' => get_option('digest')] + $answer`);
    await store.php(`update_option('digest', str_repeat('a', 64));`);
    expect(await buyer.upgrade(buyer.plugin)).toEqual({
      version: '1.0.0',
      error: 'The download is not the file that the store signed for.',
    });
    await store.php(`update_option('digest', '${digest}');`);
    expect(await buyer.upgrade(buyer.plugin)).toEqual({ version: '1.1.0', error: '' });
  });

  test('keeps the name of the folder that it replaces', async () => {
    await activated();
    const renamed = { ...buyer.plugin, handle: 'forms-main/acme-forms.php' };
    const setActive = ({ handle }) => buyer.php(`update_option('active_plugins', ['${handle}']);`);
    await rename(buyer.content('plugins', 'acme-forms'), buyer.content('plugins', 'forms-main'));
    await setActive(renamed);
    onTestFinished(() => setActive(buyer.plugin));
    await buyer.listedUpdate(renamed);
    expect(await buyer.upgrade(renamed)).toEqual({ version: '1.1.0', error: '' });
    expect((await state()).status).toBe('valid');
  });
});

describe('checking', () => {
  test('happens daily, and never on a page view', async () => {
    await activated();
    await buyer.admin.visit('index.php');
    await buyer.wait(buyer.plugin, 0);
    expect(await buyer.php(`return wp_get_schedule('${buyer.plugin.name}-check');`)).toBe('hourly');
    between.reset();
    await buyer.wait(buyer.plugin, 23);
    expect(actionsCalled()).toEqual(['get_license_version']);
    await buyer.wait(buyer.plugin, 1);
    expect(actionsCalled()).toEqual(['check_license']);

    await buyer.php(`delete_option('${buyer.plugin.name}-offer');
      update_option('${buyer.plugin.name}-license', ['checked_at' => 1] + get_option('${buyer.plugin.name}-license'));`);
    for (const page of ['/', 'index.php', 'edit.php', buyer.plugin.screen]) {
      expect((await buyer.admin.visit(page)).status).toBe(200);
    }
    expect(actionsCalled()).toEqual([]);
  });

  test('follows expiry, revocation, reinstatement and a freed seat', async () => {
    const license = await activated();
    for (const [status, seen] of Object.entries({ expired: 'expired', disabled: 'invalid', active: 'valid' })) {
      await setStatus(license, status);
      await buyer.wait(buyer.plugin, DAY);
      expect(await state()).toMatchObject({ status: seen, isValid: seen === 'valid', key: license.license_key });
      expect((await buyer.listedUpdate(buyer.plugin)).package !== '').toBe(seen === 'valid');
    }
    await store.asSite(license, buyer.site.url).deactivate();
    expect((await press('Check now')).html).toContain('This site was deactivated at the store.');
    expect((await buyer.admin.visit('index.php')).html).toContain('This site was deactivated at the store.');
    expect((await buyer.listedUpdate(buyer.plugin)).package).toBe('');
    await press('Activate again');
    expect((await state()).status).toBe('valid');
  });

  test('backs off through an outage, and keeps the licence for as long as it lasts', async () => {
    const license = await activated(buyer.plugin, { expiration_date: new Date(Date.now() + 86_400_000).toISOString() });
    between.answer = () => jsonAnswer(503, { success: false });
    const callsAfter = (hours) => buyer.wait(buyer.plugin, hours).then(() => actionsCalled().length);
    const counts = [];
    for (const hours of [DAY, 0.2, 0.05, 0.45, 0.05, 100 * DAY]) counts.push(await callsAfter(hours));
    expect(counts).toEqual([1, 0, 1, 0, 1, 1]);
    between.answer = () => jsonAnswer(429, { success: false }, { 'Retry-After': '999999' });
    expect([await callsAfter(2), await callsAfter(23), await callsAfter(1)]).toEqual([1, 0, 1]);

    expect((await press('Deactivate')).html).toContain('The store is not answering (HTTP 429)');
    expect(await state()).toMatchObject({ status: 'valid', isValid: true });
    await press('Remove without telling the store');
    expect([(await state()).status, await seatsOf(license)]).toEqual(['none', [expect.any(String)]]);
  });

  test('keeps the licence while the real sidecar is stopped', async () => {
    await activated();
    await buyer.listedUpdate(buyer.plugin);
    await store.sidecar.stop();
    onTestFinished(async () => {
      store.sidecar = await store.restartSidecar();
    });
    expect((await press('Check now')).html).toContain('The store is not answering (HTTP 503)');
    expect(await buyer.upgrade(buyer.plugin)).toMatchObject({
      version: '1.0.0',
      error: expect.stringContaining('503'),
    });
    expect((await state()).isValid).toBe(true);
  });

  test('believes nothing but a signed verdict for that very call', async () => {
    const license = await activated();
    const before = await state();
    await setStatus(license, 'disabled');
    const earlier = await store.asSite(license, buyer.site.url).check({ signature_nonce: 'earlier' });
    const edited = (edit) => async (_call, ask) => {
      const answer = await ask();
      return { ...answer, ...edit(answer) };
    };
    const answers = {
      dropped: () => undefined,
      late: () => new Promise(() => {}),
      page: () => ({ status: 200, body: '<html>Maintenance</html>' }),
      limited: () => jsonAnswer(429, { status: 'invalid', error_type: 'invalid_license' }),
      unsigned: edited(() => ({ headers: {} })),
      garbled: edited(() => ({ headers: { 'gatehouse-signature': '!', 'gatehouse-keys': ',.,..' } })),
      tampered: edited(({ body }) => ({ body: body.replace('"invalid"', '"expired"') })),
      otherStatus: edited(() => ({ status: 422 })),
      replayed: () => ({ status: 200, headers: Object.fromEntries(earlier.headers), body: earlier.bytes }),
      otherKey: ({ fields }, ask) => ask({ ...fields, license_key: 'unknown' }),
      otherSite: ({ fields }, ask) => ask({ ...fields, site_url: 'other.example' }),
      otherProduct: ({ fields }, ask) => ask({ ...fields, item_id: buyer.theme.id }),
      otherAction: ({ fields }, ask) => ask(fields, '/?fluent-cart=activate_license'),
    };
    await buyer.addSiteCode(`add_filter('http_request_args', fn ($request) => ['timeout' => 1] + $request);`);
    for (const [name, answer] of Object.entries(answers)) {
      between.answer = answer;
      expect(await check(), name).toMatch(/store_unavailable|unverified_answer/);
    }
    expect(await state()).toEqual(before);
    await buyer.addSiteCode('');
    between.reset();
    expect([await check(), (await state()).status]).toEqual([null, 'invalid']);
  });

  test('does not bring back a licence that was deactivated while the store was asked', async () => {
    await activated();
    between.answer = async ({ action }, ask) => {
      const answer = await ask();
      if (action === 'check_license') await buyer.attempt(buyer.plugin, 'deactivate');
      return answer;
    };
    expect([await check(), (await state()).status]).toEqual([null, 'none']);
  });
});

describe('a site at another address', () => {
  test('is the same site under another spelling', async () => {
    for (const url of ['http://WWW.Bücher.example:80/Shop ü//', 'https://[::1]:8443/a%2Fb', 'https://www.com./']) {
      await moveTo(url);
      await activated();
      await moveTo(`https://${parseSiteAddress(url).address}`);
      expect((await state()).status, url).toBe('valid');
    }
  });

  test("as a copy, takes no seat unasked, works for two weeks, and never frees the original's seat", async () => {
    await moveTo('https://buyer.example');
    const license = await activated(buyer.plugin, { limit: 1 });
    await moveTo('https://copy.example');
    await buyer.wait(buyer.plugin, 0);
    await buyer.wait(buyer.plugin, 13 * DAY);
    expect(await state()).toMatchObject({ status: 'moved', isValid: true });
    expect((await buyer.listedUpdate(buyer.plugin)).package).toBe('');
    await buyer.wait(buyer.plugin, 2 * DAY);
    expect(await state()).toMatchObject({ status: 'moved', isValid: false });

    await moveTo('https://buyer.example');
    expect(await state()).toMatchObject({ status: 'valid', isValid: true });
    await moveTo(buyer.site.url);
    await press('This is a copy: activate it too');
    expect(await seatsOf(license)).toHaveLength(2);
    await moveTo('https://copy.example');
    expect(await buyer.attempt(buyer.plugin, 'deactivate')).toBeNull();
    expect(await seatsOf(license)).toHaveLength(2);
  });

  test('after a move, takes its one seat along, unless it would lose it', async () => {
    await moveTo('https://old.example');
    const license = await activated(buyer.plugin, { limit: 1 });
    await moveTo('https://new.example');
    await setStatus(license, 'expired');
    expect(await buyer.attempt(buyer.plugin, 'move')).toBe('license_expired');
    expect(await seatsOf(license)).toEqual(['old.example']);
    await setStatus(license, 'active');
    expect(await buyer.attempt(buyer.plugin, 'move')).toBeNull();
    expect([await seatsOf(license), (await state()).status]).toEqual([['new.example'], 'valid']);

    await moveTo(buyer.site.url);
    await press('The site has moved: move the licence');
    expect(await seatsOf(license)).toEqual([new URL(buyer.site.url).host]);
  });
});

async function fileFor(license, site_url = buyer.site.url, valid_days = 30) {
  return (await store.succeed('POST', `/v1/licenses/${license.id}/offline-files`, { site_url, valid_days })).contents;
}

describe('an offline file', () => {
  const upload = (bytes) => press('Upload', { license_file: new File([bytes], 'site.lic') });

  test('licenses a site that is cut off, however it was saved, until it must be replaced', async () => {
    const file = await fileFor(await store.issue(buyer.plugin.id));
    between.answer = () => undefined;
    const mailed = `Here it is:\r\n${file.replace(/^/gm, '> ').replaceAll('\n', '\r\n')}Regards`;
    for (const bytes of [file, `\ufeff${mailed}`, Buffer.from(`\ufeff${file}`, 'utf16le')]) {
      expect((await upload(bytes)).html).toMatch(/The licence is active.*Replace the file by/s);
    }
    await buyer.wait(buyer.plugin, 29 * DAY);
    expect((await state()).isValid).toBe(true);
    expect((await buyer.admin.visit('index.php')).html).toContain('must soon be replaced');
    await moveTo('https://copy.example');
    expect(await state()).toMatchObject({ status: 'moved', isValid: false });
    await moveTo(buyer.site.url);
    await buyer.wait(buyer.plugin, 2 * DAY);
    expect(await state()).toMatchObject({ status: 'expired', isValid: false });
  });

  test("lasts through the licence's grace period, and yields to a verdict", async () => {
    const license = await store.issue(buyer.plugin.id, { expiration_date: new Date().toISOString() });
    await upload(await fileFor(license));
    between.answer = () => undefined;
    await buyer.wait(buyer.plugin, 14 * DAY);
    expect((await state()).status).toBe('valid');
    await buyer.wait(buyer.plugin, 2 * DAY);
    expect((await state()).status).toBe('expired');

    await upload(await fileFor(license));
    await setStatus(license, 'disabled');
    between.reset();
    await buyer.wait(buyer.plugin, DAY);
    expect((await state()).status).toBe('invalid');
  });

  test('is refused when edited, cut, old, or for another site or product', async () => {
    const license = await store.issue(buyer.plugin.id, { limit: 5 });
    const file = await fileFor(license);
    const edited = file.replace(/(?<=-\n)[^-]+/, (base64) => btoa(atob(base64).replace('limit\\":5', 'limit\\":0')));
    const old = await changeKeys(parseConfig({ GATEHOUSE_DATABASE_URL: store.info.database_url }), (change) =>
      issueOfflineFile(change, license, parseSiteAddress(buyer.site.url), { validDays: -1 }),
    );
    for (const [code, contents] of [
      ['file_unverified', edited],
      ['file_unreadable', file.slice(0, 200)],
      ['file_unreadable', file + ' '.repeat(600_000)],
      ['file_expired', old.contents],
      ['file_other_site', await fileFor(license, 'other.example')],
      ['file_other_product', await fileFor(await store.issue(buyer.theme.id))],
    ]) {
      expect(await buyer.attempt(buyer.plugin, 'importFile', contents)).toBe(code);
    }
    expect((await press('Upload')).html).toContain('No file arrived');
    expect((await state()).status).toBe('none');
  });
});

describe('keys', () => {
  test('are followed through rotations, however many, and never back', async () => {
    const license = await activated();
    const signedByOldKey = await fileFor(license);
    await rotate();
    expect([await check(), actionsCalled()]).toEqual([null, ['check_license']]);
    expect(await buyer.attempt(buyer.plugin, 'importFile', signedByOldKey)).toBe('file_unverified');

    for (let count = 0; count < 12; count++) await rotate();
    expect([await check(), between.calls.splice(0).at(-1).url]).toEqual([
      null,
      expect.stringContaining('signing-keys'),
    ]);
    expect([await check(), actionsCalled()]).toEqual([null, ['check_license']]);
    expect(await buyer.attempt(buyer.theme, 'importFile', await fileFor(await store.issue(buyer.theme.id)))).toBeNull();
  });

  test('start again from the one that a new release pins', async () => {
    await activated();
    await buyer.install(buyer.plugin, (lines) => lines.replace(/'[\w+/]{43}='/, `'${newKeyPair().public_key}'`));
    expect(await check()).toBe('unverified_answer');
  });

  test("verify with WordPress's own sodium code, where PHP has none", async () => {
    const { license_key } = await activated();
    // The extension cannot be unloaded, so a function in the client's namespace leads to WordPress's code.
    const script = `<?php $_SERVER['HTTP_HOST'] = '127.0.0.1'; require '${buyer.site.wordpressDir}/wp-load.php';
      require_once ABSPATH . WPINC . '/sodium_compat/autoload.php';
      ParagonIE_Sodium_Compat::$disableFallbackForUnitTests = true;
      eval('namespace ' . substr(get_class(${buyer.plugin.api}), 0, -8) . ';
        function sodium_crypto_sign_verify_detached(...$all) {
          echo "polyfill "; return \\ParagonIE_Sodium_Compat::crypto_sign_verify_detached(...$all);
        }');
      echo json_encode([${buyer.plugin.api}->activate('${license_key}')]);`;
    const path = join(store.dir, 'polyfill.php');
    await writeFile(path, script);
    expect(await store.processes.run('PHP', ['php', path])).toContain('polyfill [null]');
  });
});

test('two products under one namespace each run their own copy', async () => {
  const classes = await buyer.php(`return [get_class(${buyer.plugin.api}), get_class(${buyer.theme.api})];`);
  expect(new Set(classes).size).toBe(2);
  expect(classes).toEqual([expect.stringMatching(/^Acme\\/), expect.stringMatching(/^Acme\\/)]);

  const copy = await readFile(buyer.content('plugins', 'acme-forms', 'gatehouse-client.php'));
  await writeFile(buyer.content('themes', 'acme-look', 'gatehouse-client.php'), copy);
  await activated(buyer.theme);
  expect([(await state()).status, (await buyer.state(buyer.theme)).status]).toEqual(['none', 'valid']);
});
