import { type Layout, plainName } from '../csv/headings.ts';

/** Each field is found under its own name, or else under the first of these that the file has. */
const OTHER_NAMES = {
  email: ['user email', 'email address', 'member email', 'customer email'],
  username: ['user login', 'login'],
  first_name: [],
  last_name: ['surname'],
  plan: [
    'plan slug',
    'membership',
    'level',
    'membership level',
    'level name',
    'plan title',
    'plan name',
    'product name',
  ],
  level_id: ['membership id', 'product id', 'plan id'],
  status: ['membership status'],
  starts_at: ['start date', 'started', 'start'],
  joined_at: ['joined', 'created at', 'member since'],
  expires_at: ['expires', 'expiry', 'expiry date', 'expiration date', 'expiration', 'end date', 'valid until'],
  ended: [],
  access_until: [],
  next_payment_date: [],
  billing_amount: ['fee'],
  cycle_period: ['term'],
} satisfies Record<string, string[]>;

export type Field = keyof typeof OTHER_NAMES;
export const MEMBER_FIELDS = Object.keys(OTHER_NAMES) as Field[];

const hasAll = (headings: string[], ...names: string[]) =>
  names.every((name) => headings.map(plainName).includes(plainName(name)));

export function formatOf(headings: string[]) {
  if (hasAll(headings, 'txn_count', 'memberships')) return 'MemberPress members';
  if (hasAll(headings, 'trans_num', 'product_name')) return 'MemberPress transactions';
  const isPmpro = ['expires', 'ended'].some((end) => hasAll(headings, 'membership', 'username', 'joined', end));
  return isPmpro ? 'Paid Memberships Pro' : 'generic';
}
export type Format = ReturnType<typeof formatOf>;

// Older versions write a quotation mark as \". The exceptions are a backslash that ends a value, and a newer file's \"".
const ESCAPED_QUOTE = /\\"(?![,;|\t] ?"(?![,;|\t])|\n|$|"(?![,;|\t\n]|$))/g;

export const MEMBER_LAYOUT: Layout<Field> = {
  otherNames: OTHER_NAMES,
  suffices: (columns) => columns.has('email') || (columns.has('username') && columns.size > 1),
  lacking: "No heading in the file names the members' email addresses. Say which does: --column email=HEADING",
  repairFor: (headings) =>
    formatOf(headings) === 'Paid Memberships Pro' ? (lines) => lines.replace(ESCAPED_QUOTE, '""') : undefined,
};
