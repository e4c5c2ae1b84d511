import { emailAddress, text } from '../../../../shared/schemas.ts';
import type { MemberRow, PlanMatcher } from '../../../modules/memberships/index.ts';
import type { Table, TableRow } from '../csv/read-table.ts';
import { unmark } from '../csv/spreadsheet-text.ts';
import { isNull, isUnknown, withoutZeroFraction } from '../csv/values.ts';
import { badRow, badValue, checked } from '../row-errors.ts';
import type { Field } from './columns.ts';
import { type Cells, readStatus, readTerms, type TermRules } from './read-terms.ts';

export interface RowRules extends TermRules {
  table: Table<Field>;
  matchPlan: PlanMatcher;
}

const [name, login] = [text(255), text(100)];

// An empty one of these means a current member for life, which a row that was cut short must not become.
const TERMS: Field[] = ['status', 'expires_at', 'next_payment_date'];

function readPerson(cell: Cells) {
  const address = isNull(cell('email')) || isUnknown(cell('email')) ? '' : cell('email');
  const email = address && emailAddress.safeParse(address.replace(/^mailto:|^.*<(?=.*>$)|>$/gi, '')).data;
  if (email === undefined || /\p{Cc}/u.test(email)) throw badValue('email', address, 'is not an email address');
  const username = cell('username')
    .replace(/\p{Cc}/gu, '')
    .trim();
  if (email === '' && username === '') throw badRow('The row has no email address.');
  return {
    email,
    login: checked(login, username, 'username'),
    first_name: checked(name, cell('first_name'), 'first_name'),
    last_name: checked(name, cell('last_name'), 'last_name'),
  };
}

function checkLength({ cells }: TableRow, { headings, columns }: Table<Field>): void {
  if (cells.slice(headings.length).some(Boolean)) {
    throw badRow(
      `The row has ${cells.length} cells under ${headings.length} headings. A cell with a delimiter needs quotes.`,
    );
  }
  const missing = TERMS.find((field) => (columns.get(field) ?? -1) >= cells.length);
  if (missing) throw badRow(`The row ends before its ${missing}.`);
}

export function readRow(row: TableRow, rules: RowRules): MemberRow {
  const [{ line, cells }, { columns }] = [row, rules.table];
  const cell: Cells = (field) =>
    unmark(cells[columns.get(field) ?? -1] ?? '') ||
    (field === 'next_payment_date' ? '' : (rules.defaults[field] ?? ''));
  const leftOut = (message: string): MemberRow => ({ line, action: 'left_out', message });

  checkLength(row, rules.table);
  const person = readPerson(cell);
  const stated = readStatus(cell('status'));
  if (stated === 'unpaid') return leftOut(`Its status is ${cell('status').toLowerCase()}.`);
  // With no other column for the end, the file lists former members only.
  const hasEnded = columns.has('ended') && (!columns.has('expires_at') || cell('ended') !== '');
  const status = hasEnded && stated !== 'revoked' ? 'expired' : stated;

  const level = { name: cell('plan'), id: withoutZeroFraction(cell('level_id')) };
  if (level.name + level.id === '') {
    if (hasEnded) return leftOut('A former member, with no level.');
    throw badRow('The row names no plan. Give one for such rows with --default plan=SLUG');
  }
  const plan = rules.matchPlan(level);
  if (!plan) return leftOut('Its level is skipped.');
  return { line, ...person, plan, status, ...readTerms(cell, status, rules) };
}
