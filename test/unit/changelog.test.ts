import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findChangelog } from '../../sidecar/modules/licensing/releases/changelog.ts';
import { changelogHtml } from '../../sidecar/modules/licensing/releases/changelog-html.ts';
import { readZip } from '../../sidecar/modules/licensing/releases/read-zip.ts';
import { describeWordPressPackage } from '../../sidecar/modules/licensing/releases/wordpress-package.ts';
import { scratchDir } from '../support/scratch.ts';
import { releaseZip } from '../support/zips.ts';

async function read(files) {
  const inFolder = Object.fromEntries(Object.entries(files).map(([name, text]) => [`my-plugin/${name}`, text]));
  const entries = await readZip(join(scratchDir({ 'a.zip': await releaseZip('1.2.0', {}, inFolder) }), 'a.zip'));
  return { ...describeWordPressPackage(entries, 'my-plugin', null), ...findChangelog(entries, '1.2.0') };
}

const README = `=== My Plugin ===
Requires PHP: 7.4

== Changelog ==

= 1.2.0 =
* Café – fixed <script> & more
* A long line
  that wraps

== Upgrade Notice ==
Not this
`;
const HTML = '<h4>1.2.0</h4><ul><li>Café – fixed &lt;script&gt; &amp; more</li><li>A long line that wraps</li></ul>';

test.each([
  ['UTF-8', README],
  ['a byte-order mark and CRLF', `\uFEFF${README.replaceAll('\n', '\r\n')}`],
  ['old Mac line ends', README.replaceAll('\n', '\r')],
  ['UTF-16', Buffer.from(`\uFEFF${README}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(README, 'utf16le').swap16()],
  ['Markdown headings', README.replace(/^== (.*) ==$/gm, '## $1').replace('= 1.2.0 =', '### 1.2.0')],
])('a readme in %s gives its changelog and requirements', async (_name, bytes) => {
  expect(await read({ 'README.txt': bytes })).toMatchObject({ html: HTML, requires_php: '7.4', warnings: [] });
});

test('a readme in a code page is read as Windows-1252, with a warning', async () => {
  const bytes = Buffer.from(README.replace('–', '\x96'), 'latin1');
  expect(await read({ 'readme.txt': bytes })).toMatchObject({
    html: HTML,
    warnings: [expect.stringContaining('readme.txt is not UTF-8')],
  });
});

test('a changelog file is used when the readme only points to it, but not one of a bundled library', async () => {
  const readme = '== Changelog ==\nSee changelog.txt.';
  expect((await read({ 'readme.txt': readme, 'changelog.txt': '= 1.2.0 =' })).html).toBe('<h4>1.2.0</h4>');
  expect((await read({ 'vendor/CHANGELOG.md': '## 1.2.0' })).html).toBe('');
});

test('a long changelog is cut between lines', async () => {
  const { html } = await read({ 'CHANGELOG.md': '- An entry é\n'.repeat(100_000) });
  expect(html).toBe(`<ul>${'<li>An entry é</li>'.repeat(2461)}</ul>`);
});

test.each([
  [
    '# Changelog\n## [1.2.0] - 2026-01-02\n### Fixed\n- `a<b`\n\n[1.2.0]: https://example.com',
    '<h4>1.2.0 - 2026-01-02</h4><h4>Fixed</h4><ul><li><code>a&lt;b</code></li></ul>',
  ],
  [
    '2026.01.02 - version 1.2.0\n* **New:** one',
    '<h4>2026.01.02 - version 1.2.0</h4><ul><li><strong>New:</strong> one</li></ul>',
  ],
  ['Spring release\n-----\nOne\n#12 two', '<h4>Spring release</h4><p>One<br>#12 two</p>'],
  [
    '[docs](https://example.com/?a=1&b="2") [x](javascript:go)',
    '<p><a href="https://example.com/?a=1&amp;b=&quot;2&quot;">docs</a> [x](javascript:go)</p>',
  ],
])('%j becomes HTML', (text, html) => {
  expect(changelogHtml(text)).toBe(html);
});

test('no text brings markup of its own', () => {
  const piece = fc.constantFrom(
    '<',
    '>',
    '"',
    "'",
    '`',
    '**',
    '[',
    '](https://a',
    ')',
    '\n',
    '* ',
    '= ',
    ' ',
    'img',
    '&',
  );
  const property = fc.property(fc.array(piece, { size: 'medium' }), (pieces) => {
    const rest = changelogHtml(pieces.join('')).replace(
      /<\/?(h4|ul|li|p|br|code|strong|a)>|<a href="https:[^"<>']*">/g,
      '',
    );
    expect(rest).not.toMatch(/[<>"']/);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
