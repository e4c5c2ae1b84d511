import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_SETTINGS, parseSiteAddress } from '../../sidecar/modules/licensing/index.ts';
import { candidatesOf } from '../../sidecar/modules/licensing/releases/history.ts';
import { bucketOf, chooseRelease, recipientOf, rolloutSalt } from '../../sidecar/modules/licensing/releases/rollout.ts';
import { createDownloadTokens } from '../../sidecar/modules/licensing/updates/download-tokens.ts';

const SEEDED = { seed: 1, numRuns: 1000 };
const NOW = new Date('2026-12-21T10:14:00Z');

const bucket = (url, version) =>
  bucketOf(recipientOf(parseSiteAddress(url), {}, false).siteHash, rolloutSalt(1, version));

const anyHistory = fc
  .array(
    fc.record({
      channel: fc.constantFrom('stable', 'stable', 'beta'),
      rollout_percent: fc.oneof(fc.constant(100), fc.nat(100)),
      requires_php: fc.constantFrom('', '7.4', '8.1'),
      requires_wp: fc.constantFrom('', '6.1', '6.5'),
      published_at: fc.constantFrom(NOW, NOW, NOW, null),
      withdrawn_at: fc.constantFrom(null, null, null, NOW),
    }),
    { minLength: 1, maxLength: 12 },
  )
  .map((rows) => rows.map((row, index) => ({ ...row, id: index + 1, product_id: 1, version: `1.${index}` })));

const anySite = fc.record({
  url: fc.nat().map((number) => `https://site${number}.example`),
  php: fc.constantFrom('', '7.2', '7.4', '8.3'),
  wp: fc.constantFrom('', '5.9', '6.1', '7.1'),
  wantsBeta: fc.boolean(),
});

const isLive = ({ published_at, withdrawn_at }) => published_at && !withdrawn_at;

function offeredId(releases, { url, php, wp, wantsBeta }) {
  const version = releases.findLast((release) => isLive(release) && release.channel === 'stable')?.version ?? '';
  const recipient = recipientOf(parseSiteAddress(url), { server_version: php, platform_version: wp }, wantsBeta);
  return (
    chooseRelease(candidatesOf({ settings: { ...DEFAULT_SETTINGS, version }, releases }), recipient)?.release.id ?? 0
  );
}

test('a site gets the newest release that it qualifies for', () => {
  const property = fc.property(anyHistory, anySite, (releases, site) => {
    const qualifies = (release) =>
      isLive(release) &&
      (site.wantsBeta || release.channel === 'stable') &&
      (!site.php || site.php >= release.requires_php) &&
      (!site.wp || site.wp >= release.requires_wp) &&
      bucket(site.url, release.version) < release.rollout_percent;
    expect(offeredId(releases, site)).toBe(releases.findLast(qualifies)?.id ?? 0);
  });
  fc.assert(property, SEEDED);
});

test('raising a percentage, or asking for betas, never gives a site an older release', () => {
  const property = fc.property(anyHistory, anySite, fc.nat(11), fc.nat(100), (releases, site, index, more) => {
    const rollout_percent = Math.min(100, releases[index % releases.length].rollout_percent + more);
    const raised = releases.with(index % releases.length, { ...releases[index % releases.length], rollout_percent });
    expect(offeredId(raised, site)).toBeGreaterThanOrEqual(offeredId(releases, site));
    expect(offeredId(releases, { ...site, wantsBeta: true })).toBeGreaterThanOrEqual(offeredId(releases, site));
  });
  fc.assert(property, SEEDED);
});

test('every spelling of an address has the same bucket', () => {
  const spelling = fc.tuple(fc.constantFrom('', 'http://', 'HTTPS://www.'), fc.constantFrom('', '/', ':443/'));
  const property = fc.property(fc.nat(), spelling, (number, [start, end]) => {
    expect(bucket(`${start}Bücher${number}.example${end}`, '2.0')).toBe(bucket(`bücher${number}.example`, '2.0'));
  });
  fc.assert(property, SEEDED);
});

test('a percentage is that share of sites, and the early sites of one release are not those of the next', () => {
  const sites = Array.from({ length: 20_000 }, (_, index) => `site${index}.example`);
  const within = (urls, version, percent) => urls.filter((url) => bucket(url, version) < percent);
  for (const percent of [1, 10, 50, 90]) {
    expect(Math.abs(within(sites, '2.0.0', percent).length / 200 - percent)).toBeLessThan(1);
  }
  const early = within(sites, '2.0.0', 10);
  for (const version of ['2.0.1', '2.1.0', '3.0.0']) {
    expect(within(early, version, 10).length / early.length).toBeCloseTo(0.1, 1);
  }
});

test('buckets stay the same from one version of Gatehouse to the next', () => {
  expect(['a.example', 'b.example', 'a.example/shop'].map((url) => bucket(url, '2.0.0'))).toMatchInlineSnapshot(`
    [
      92,
      92,
      28,
    ]
  `);
});

test('a download token keeps its claims until it expires, and no change to it is accepted', () => {
  const tokens = createDownloadTokens('secret');
  const [id, small] = [fc.maxSafeNat(), fc.nat()];
  const recipient = fc.record({ siteHash: small, php: small, wp: small, wantsBeta: fc.boolean() });
  const anyClaims = fc.record({ license: id, product: id, keyFingerprint: small, release: id, recipient });
  const after = (seconds) => new Date(NOW.getTime() + seconds * 1000);
  const property = fc.property(anyClaims, small, fc.constantFrom(...'0aZ-.é'), (claims, place, character) => {
    const token = tokens.package.sign(claims, NOW);
    expect(tokens.package.verify(token, after(48 * 3600 - 1))).toEqual(claims);
    expect(tokens.package.verify(token, after(48 * 3600))).toBeUndefined();
    expect(tokens.file.verify(token, NOW)).toBeUndefined();
    expect(createDownloadTokens('other').package.verify(token, NOW)).toBeUndefined();
    const altered = [...token].with(place % token.length, character).join('');
    expect(tokens.package.verify(altered, NOW) !== undefined).toBe(altered === token);
  });
  fc.assert(property, { ...SEEDED, numRuns: 300 });
});
