import { beforeAll, describe, expect, test } from 'vitest';
import { encoded, importMembers, memberFile, sendMembers } from '../support/member-files.ts';
import { useMemberships } from '../support/memberships.ts';

const { sidecar, plan } = useMemberships({ options: { timezone_string: 'Europe/Warsaw' } });

beforeAll(async () => {
  await plan({ title: 'Gold Level', slug: 'gold' });
  for (const title of ['Café Club', 'Złoty Węzeł', 'Клуб']) await plan({ title });
  for (const slug of ['twin-1', 'twin-2']) await plan({ title: 'Twin', slug });
});

const dryRun = (file, query = '') => importMembers(sidecar, file, `dry_run=1&${query}`);

async function read(file, query) {
  const { rows, errors } = await dryRun(file, query);
  return [
    ...rows.map(({ email, plan, starts_at, expires_at }) => [email, plan, starts_at, expires_at]),
    ...errors.map(({ line, message }) => `${line}: ${message}`),
  ];
}

async function refusal(file, query = '') {
  const { status, body } = await sendMembers(sidecar, file, `dry_run=1&${query}`);
  expect(status).toBe(422);
  return body.error.message;
}

const ZOE = ['zoe@example.com', 'gold', '2025-03-13T23:00:00.000Z', '2031-01-31T22:59:59.000Z'];
const RENE = ['rene@example.com', 'cafe-club', '2024-11-19T23:00:00.000Z', null];
const SUB = ['sub@example.com', 'gold', '2024-06-14T22:00:00.000Z', '2031-02-15T22:59:59.000Z'];
const EXPECTED = {
  generic: [ZOE, RENE, ['old@example.com', 'gold', '2020-01-14T23:00:00.000Z', '2021-01-15T22:59:59.000Z']],
  'pmpro-3.8': [ZOE, RENE, SUB],
  'pmpro-3.5': [ZOE, RENE, SUB],
  'pmpro-3.4': [ZOE, RENE, SUB],
  'pmpro-2.12': [ZOE, RENE, expect.stringMatching(/pays regularly.*default\[next_payment_date\]=/)],
  memberpress: [
    ['zoe@example.com', 'gold', '2025-03-14T09:30:00.000Z', '2031-01-31T23:59:59.000Z'],
    ['rene@example.com', 'cafe-club', '2024-11-20T18:15:00.000Z', null],
  ],
};

const delimited = (by) => (text) => text.replace(/,(?! )/g, by);
const headed = (edit) => (text) => text.replace(/^.*/, edit);
const dated = (spell) => (text) =>
  text.replace(/(20\d\d)-(\d\d)-(\d\d)/g, (_, year, month, day) => spell(year, month, day));
const monthName = (month) => new Date(2000, month - 1).toLocaleString('en', { month: 'long' });

const SAVED = {
  'as it is': (text) => text,
  'with a BOM and CRLF': (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
  'with CR and no last line end': (text) => text.trimEnd().replaceAll('\n', '\r'),
  'in UTF-16 with tabs': (text) => Buffer.from(`\uFEFF${delimited('\t')(text)}`, 'utf16le'),
  'in UTF-16 without a BOM': (text) => Buffer.from(text, 'utf16le').swap16(),
  'in Windows-1252': (text) => encoded(text, 'windows-1252'),
  'in Mac Roman': (text) => encoded(text, 'macintosh'),
  'with semicolons': (text) => `sep=;\n${delimited(';')(text)}`,
  'with bars': delimited('|'),
  'with spaces after commas': delimited(', '),
  'with capital headings': headed((line) => line.toUpperCase().replaceAll('_', ' ')),
  'under a title, with empty rows': (text) => `Members, by email\n\n${text.replaceAll('\n', '\n,,\n')}`,
  'with accents decomposed': (text) => text.normalize('NFD'),
  'with dotted dates': dated((year, month, day) => `${day}.${month}.${year}`),
  'with American dates': dated((year, month, day) => `${Number(month)}/${day}/${year}`),
  'with months by name': dated((year, month, day) => `${day} ${monthName(month)} ${year}`),
};

describe.each(Object.keys(EXPECTED))('%s', (name) => {
  test.each(Object.keys(SAVED))('%s', async (way) => {
    expect(await read(SAVED[way](memberFile(name)))).toEqual(EXPECTED[name]);
  });
});

test.each([
  ['Złoty Węzeł', 'windows-1250', 'złoty-wezeł'],
  ['Клуб', 'windows-1251', 'клуб'],
])('%s is recognised in %s, and the guess is stated', async (title, encoding, slug) => {
  const { rows, notes } = await dryRun(encoded(`email,plan,expires\na@example.com,${title},\n`, encoding));
  expect(rows).toMatchObject([{ plan: slug }]);
  expect(notes.join()).toContain(`looks like ${encoding}`);
});

test('one stray byte in UTF-8 is an error with its line, and no reason to guess', async () => {
  const file = Buffer.concat([Buffer.from(memberFile('generic')), encoded('x@example.com,x,Renée', 'windows-1252')]);
  expect(await refusal(file)).toMatch(/^Line 5 is not utf-8.*encoding=windows-1252/);
});

const one = (expiry) => `email,plan,expires\na@example.com,gold,${expiry}\n`;

test.each([
  ['01/02/2031', 'date_order=dmy'],
  ['31/01/31', 'several ways'],
  ['2031-02-30', 'not a date'],
  ['2031', 'not a date'],
  ['47879', "spreadsheet's day number"],
  ['########', 'not a date'],
  ['soon', 'lifetime_word='],
  ['N/A', 'lifetime_word='],
  ['0', 'lifetime_word='],
])('the expiry %s is an error on its line, not a lifetime', async (expiry, advice) => {
  const { rows, errors } = await dryRun(`Title\n\n${one(expiry)}`);
  expect(rows).toEqual([]);
  expect(errors).toEqual([{ line: 4, message: expect.stringContaining(advice) }]);
});

test.each([
  ['01/02/2031', 'date_order=dmy', '2031-02-01T22:59:59.000Z'],
  ['01/02/2031', 'date_order=mdy&time_zone=UTC', '2031-01-02T23:59:59.000Z'],
  ['2031-07-01T12:00:00+05:00', '', '2031-07-01T07:00:00.000Z'],
  ['k. A.', 'lifetime_word=k. A.', null],
  ['Lifetime', '', null],
  ['', 'default[expires_at]=2031-07-01', '2031-07-01T21:59:59.000Z'],
])('the expiry %s with %s', async (expiry, query, expires_at) => {
  expect((await dryRun(one(expiry), query)).rows).toMatchObject([{ expires_at }]);
});

test('bad rows are named, and the rest is read', async () => {
  const file = `email,plan,status,starts_at,expires
nobody,gold,,,
a@example.com,Platinum,,,
a@example.com,Twin,,,
a@example.com,gold,maybe,,
a@example.com,gold,,2031-01-31,2030-01-31
a@example.com,gold
a@example.com,gold,,,,extra
a@example.com,,,,
A@Example.com,GOLD LEVEL,,,`;
  expect(await read(file)).toEqual([
    ['a@example.com', 'gold', null, null],
    ...[
      /^2: email "nobody"/,
      /^3: No plan here is called "Platinum".*map\[Platinum\]=SLUG/,
      /^4: Several plans/,
      /^5: status "maybe"/,
      /^6: .*ends before it starts/,
      /^7: The row ends before/,
      /^8: .*6 cells under 5/,
      /^9: The row names no plan/,
    ].map((pattern) => expect.stringMatching(pattern)),
  ]);
});

test('a total under the rows is an error, and a stray tab in a login is none', async () => {
  const file = `${memberFile('pmpro-3.8').replace('"zoe"', '"z\toe"')}Total${','.repeat(16)}`;
  expect(await read(file)).toEqual([ZOE, RENE, SUB, '5: The row has no email address.']);
});

test('a file that cannot say who is a member until when is refused whole', async () => {
  const members = 'ID,username,email,txn_count,status,memberships,registered\n1,a,a@example.com,1,active,41,2020-01-01';
  expect(await refusal(members)).toContain('Export the transactions');
  const undated = 'email,plan,good through\na@example.com,gold,2031-01-31';
  expect(await refusal(undated)).toContain('default[expires_at]=lifetime');
  expect(await read(undated, 'column[expires_at]=Good Through')).toEqual([['a@example.com', 'gold', null, ZOE[3]]]);
  expect(await refusal('email,expires\na@example.com,')).toContain('default[plan]=SLUG');
  expect(await refusal('name,plan\nAnn,gold')).toContain('column[email]=HEADING');
  expect(await refusal(one('"2031'))).toContain('never closed');
  expect(await refusal(Buffer.from('504b0304', 'hex'))).toContain('workbook');
  expect(await refusal(one(''), 'map[gold]=nothing')).toContain('not a plan');
  expect(await refusal(one(''), 'column[colour]=x')).toContain('colour');
  expect(await refusal(one(''), 'dryrun=1')).toContain('dryrun is not a known field');
});

test('former members of PMPro keep a past date or are left out', async () => {
  const file = memberFile('pmpro-3.8').replace(',expires', ',ended').replace('2031-01-31', '2026-01-31');
  const { rows, left_out, errors } = await dryRun(file);
  expect(rows).toMatchObject([{ email: 'zoe@example.com', expires_at: '2026-01-31T22:59:59.000Z' }]);
  expect([left_out.map(({ line }) => line), errors]).toEqual([[3, 4], []]);
});

test('recurring members of an old PMPro get the date that is given for them, and nobody else does', async () => {
  expect(await read(memberFile('pmpro-2.12'), 'default[next_payment_date]=2031-02-15')).toEqual([ZOE, RENE, SUB]);
});

test('unpaid transactions are left out, and levels are mapped by name or id', async () => {
  const { rows, left_out, totals } = await dryRun(memberFile('memberpress'), 'map[41]=twin-2&map[café club]=:skip');
  expect(rows).toMatchObject([{ line: 2, plan: 'twin-2', action: 'no_user' }]);
  expect(left_out.map(({ message }) => /\w+(?=\.$)/.exec(message)[0])).toEqual([
    'skipped',
    'refunded',
    'failed',
    'pending',
  ]);
  expect(totals).toMatchObject({ merged: 1, left_out: 4, no_user: 1 });
});
