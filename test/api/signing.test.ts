import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { http, licensesPath } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar();
const VERIFIER = fileURLToPath(new URL('../fixtures/signing/verify.php', import.meta.url));
const SITE = 'https://bücher.example/shop';

let product: { id: number };
beforeAll(async () => {
  product = await sidecar.addLicensedProduct({ title: 'Zoë’s Plugin' });
});

const sodiumAccepts = (input) => JSON.parse(execFileSync('php', [VERIFIER], { input: JSON.stringify(input) }));
const publicKeys = async () => (await http('GET', `${sidecar.url}/v1/signing-keys`)).body.data;
const currentKey = async () => (await publicKeys()).at(-1).public_key;
const rotate = () => sidecar.succeed('POST', '/v1/signing-keys/rotate');
const auditOf = (subject) => sidecar.succeed('GET', `/v1/audit-log?subject=${subject}`);

async function signedCall(action, license_key) {
  const fields = { signature_nonce: 'n-1', item_id: String(product.id), license_key, site_url: SITE };
  const { status, headers, bytes } = await sidecar.call(action, fields);
  return {
    keys: headers.get('Gatehouse-Keys'),
    signature: headers.get('Gatehouse-Signature'),
    parts: ['gatehouse-answer-1', action, ...Object.values(fields), String(status), String(bytes)],
  };
}

const requestFile = ({ id }, body) => sidecar.api('POST', `/v1/licenses/${id}/offline-files`, body);

function openFile(contents) {
  const [, base64] = /^-----BEGIN GATEHOUSE LICENSE-----\n(.*)-----END GATEHOUSE LICENSE-----\n$/s.exec(contents);
  const { terms, signature, keys } = JSON.parse(Buffer.from(base64, 'base64'));
  return { keys, signature, parts: ['gatehouse-file-1', terms] };
}

describe('signed answers', () => {
  test('verify with libsodium, verdicts and refusals alike', async () => {
    const [{ license_key }, pinned] = [await sidecar.issue(product.id), await currentKey()];
    for (const action of ['activate_license', 'check_license', 'get_license_version', 'deactivate_license']) {
      for (const key of [license_key, 'unknown']) {
        expect(sodiumAccepts({ pinned, ...(await signedCall(action, key)) }), `${action} ${key}`).toBe(true);
      }
    }
  });

  test('do not verify when any part differs, or when text moves between parts', async () => {
    const answer = { pinned: await currentKey(), ...(await signedCall('check_license', 'unknown')) };
    const changed = answer.parts.map((part, index) => answer.parts.with(index, `${part}0`));
    const shifted = answer.parts.with(2, 'n-').with(3, `1${product.id}`);
    for (const parts of [...changed, shifted]) expect(sodiumAccepts({ ...answer, parts })).toBe(false);
  });

  test("have the form of the manual's example", () => {
    const manual = readFileSync(new URL('../../docs/signing.md', import.meta.url), 'utf8');
    const example = Object.fromEntries([...manual.matchAll(/^(\w+): +(\S+)$/gm)].map((line) => line.slice(1)));
    const sent = ['check_license', 'n1', '10', 'KEY', 'https://bü.example'];
    const parts = ['gatehouse-answer-1', ...sent, '200', '{"status":"valid"}'];
    expect(example.message).toBe(parts.map((part) => `${Buffer.byteLength(part)}:${part}`).join(''));
    expect(sodiumAccepts({ ...example, parts })).toBe(true);
  });

  test('are sent only to calls with a nonce', async () => {
    const { headers } = await sidecar.asSite(await sidecar.issue(product.id)).activate();
    expect([headers.get('Gatehouse-Signature'), headers.get('Gatehouse-Keys')]).toEqual([null, null]);
  });
});

describe('rotation', () => {
  test('shows in the very next answer, which a client on the old key can follow', async () => {
    const [pinned, before] = [await currentKey(), await signedCall('check_license', 'unknown')];
    const key = await rotate();
    const after = await signedCall('check_license', 'unknown');
    expect(await publicKeys()).toEqual([
      { id: 1, public_key: pinned, endorsement: null, created_at: '2026-12-21T10:14:00.000Z' },
      key,
    ]);
    expect(sodiumAccepts({ pinned, ...after })).toBe(true);
    expect(sodiumAccepts({ pinned: key.public_key, ...after })).toBe(true);
    expect(sodiumAccepts({ pinned: key.public_key, ...before })).toBe(false);
    expect(await auditOf('signing_key:2')).toMatchObject([
      { action: 'signing_key.rotated', details: { public_key: key.public_key } },
    ]);
  });

  test('many at once make one chain, keep one private key, and strand nobody', async () => {
    await Promise.all([1, 2, 3, 4].map(() => rotate().then(rotate).then(rotate)));
    const keys = await publicKeys();
    expect(keys.map(({ id }) => id)).toEqual(Array.from({ length: 14 }, (_, index) => index + 1));
    const rows = await sidecar.db.selectFrom('gh_signing_keys').selectAll().execute();
    expect(rows.filter((row) => row.private_key !== null).map(({ id }) => id)).toEqual([14]);

    const answer = await signedCall('check_license', 'unknown');
    const whole = keys.map((key) => `${key.public_key}.${key.endorsement ?? ''}`).join(',');
    const file = openFile((await requestFile(await sidecar.issue(product.id), { site_url: SITE })).body.data.contents);
    expect(answer.keys.length).toBeLessThan(1400);
    for (const { id, public_key: pinned } of keys) {
      expect(sodiumAccepts({ pinned, ...answer }), `key ${id}`).toBe(id >= 4);
      expect(sodiumAccepts({ pinned, ...answer, keys: whole })).toBe(true);
      expect(sodiumAccepts({ pinned, ...file })).toBe(true);
    }
  });

  test('stops at a thousand keys, and keeps the last one working', async () => {
    const { id } = (await publicKeys()).at(-1);
    const renumber = (from, to) =>
      sidecar.db.updateTable('gh_signing_keys').set({ id: to }).where('id', '=', from).execute();
    await renumber(id, 1000);
    onTestFinished(() => renumber(1000, id));
    expect((await sidecar.api('POST', '/v1/signing-keys/rotate')).body.error.code).toBe('too_many_keys');
    expect(sodiumAccepts({ pinned: await currentKey(), ...(await signedCall('check_license', 'x')) })).toBe(true);
  });
});

describe('an offline file', () => {
  test('carries the terms for one product and site, and takes one seat however often it is issued', async () => {
    const license = await sidecar.issue(product.id, { limit: 1, expiration_date: '2027-06-01 00:00:00' });
    const { status, body } = await requestFile(license, { site_url: SITE, valid_days: 30 });
    const file = openFile(body.data.contents);
    expect([status, body.data.file_name]).toEqual([201, `xn--bcher-kva.example-shop-${product.id}.lic`]);
    expect(sodiumAccepts({ pinned: await currentKey(), ...file })).toBe(true);
    expect(JSON.parse(file.parts[1])).toEqual(body.data.terms);
    expect(body.data.terms).toEqual({
      license_key: license.license_key,
      product_id: product.id,
      product_title: 'Zoë’s Plugin',
      variation_id: 0,
      variation_title: license.variation_title,
      site: 'xn--bcher-kva.example/shop',
      activation_limit: 1,
      expires_at: '2027-06-01T00:00:00.000Z',
      grace_period_days: 15,
      issued_at: '2026-12-21T10:14:00.000Z',
      replace_by: '2027-01-20T10:14:00.000Z',
    });

    const again = await requestFile(license, { site_url: 'http://www.xn--bcher-kva.example/shop/' });
    expect(again.body.data.terms.replace_by).toBe('2027-12-21T10:14:00.000Z');
    expect((await requestFile(license, { site_url: 'staging.buyer.example' })).status).toBe(201);
    expect((await requestFile(license, { site_url: 'other.example' })).body.error.code).toBe(
      'activation_limit_exceeded',
    );
    expect((await sidecar.asSite(license, SITE).check()).body).toMatchObject({ status: 'valid', activations_count: 1 });
    const audit = await auditOf(`license:${license.id}`);
    expect(audit.filter(({ action }) => action === 'license.offline_file_issued')).toHaveLength(3);
    expect(JSON.stringify(audit) + sidecar.logLines).not.toContain(license.license_key);
  });

  test('cannot pass for an answer or an endorsement', async () => {
    const { body } = await requestFile(await sidecar.issue(product.id), { site_url: SITE });
    const file = { pinned: await currentKey(), ...openFile(body.data.contents) };
    for (const purpose of ['gatehouse-answer-1', 'gatehouse-key-1']) {
      expect(sodiumAccepts({ ...file, parts: file.parts.with(0, purpose) })).toBe(false);
    }
  });

  test.each([
    [{}, 'site_url is required.'],
    [{ site_url: 'ftp://x' }, "site_url must be a site's address of at most 500 characters."],
    [{ site_url: SITE, valid_days: 0 }, 'valid_days must be at least 1.'],
    [{ site_url: SITE, valid_days: 3651 }, 'valid_days must be at most 3650.'],
  ])('is refused for %j', async (body, message) => {
    const answer = await requestFile(await sidecar.issue(product.id), body);
    expect([answer.status, answer.body.error.message]).toEqual([422, message]);
  });

  test('is given through the grace period, but not to an expired, disabled or unknown licence', async () => {
    const lapsing = await sidecar.issue(product.id, { expiration_date: '2027-01-01 00:00:00' });
    const disabled = await sidecar.issue(product.id);
    await sidecar.succeed('POST', licensesPath(`/${disabled.id}/update_status`), { status: 'disabled' });
    const outcome = async (license) => (await requestFile(license, { site_url: SITE })).body.error?.code ?? 'issued';

    await sidecar.setClock('2027-01-16T00:00:00Z');
    expect(await outcome(lapsing)).toBe('issued');
    await sidecar.setClock('2027-01-16T00:00:01Z');
    expect(await outcome(lapsing)).toBe('license_expired');
    expect(await outcome(disabled)).toBe('license_disabled');
    expect(await outcome({ id: 999_999 })).toBe('not_found');
    expect(await sidecar.succeed('GET', `/v1/licenses/${disabled.id}/activations`)).toEqual([]);
  });
});
