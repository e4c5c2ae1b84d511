import type { Context } from '../../../platform/context.ts';
import type { Directory, Profile } from '../directory.ts';
import type { ImportOptions } from './options.ts';
import type { StagedRow } from './tables.ts';

/** Whose a row is. In a dry run, a new account has no id. */
export interface Owner {
  id?: number;
  isNew?: boolean;
  error?: string;
  message?: string;
}

function ownerOf(row: StagedRow, byEmail: Map<string, Profile>, byLogin: Map<string, Profile>): Owner | undefined {
  const user = byEmail.get(row.email);
  if (user) return { id: user.id, message: user.isProven ? '' : 'The account has not confirmed this address.' };
  const namesake = byLogin.get(row.login.toLowerCase());
  return namesake && { id: namesake.id, message: row.email && `Found by login. The account has ${namesake.email}.` };
}

/** By the rows' `member`. It makes the missing accounts if the import is to. */
export async function findOwners(context: Context, directory: Directory, rows: StagedRow[], options: ImportOptions) {
  const people = [...new Map(rows.map((row) => [row.member, row])).values()];
  const emails = people.map(({ email }) => email).filter(Boolean);
  const found = await directory.findProfiles(context.db, 'email', emails);
  const byEmail = new Map(found.toReversed().map((user) => [user.email.toLowerCase(), user]));
  const mayUseLogin = ({ email, login }: StagedRow) =>
    login && (!email || (options.match_logins && !byEmail.has(email)));
  const logins = people.filter(mayUseLogin).map(({ login }) => login);
  const namesakes = await directory.findProfiles(context.db, 'login', logins);
  const byLogin = new Map(namesakes.map((user) => [user.login.toLowerCase(), user]));

  const owners = new Map(
    people.map((row) => [row.member, ownerOf(row, byEmail, mayUseLogin(row) ? byLogin : new Map())]),
  );
  const missing = options.create_users ? people.filter(({ member, email }) => email && !owners.get(member)) : [];
  // A former member is not invited to an account with nothing in it.
  const current = new Set(rows.filter(({ until }) => until >= context.now.getTime()).map(({ member }) => member));
  for (const notify of [false, true]) {
    const group = missing.filter(({ member }) => (options.notify && current.has(member)) === notify);
    const accounts = group.map(({ email, login, first_name, last_name }) => ({ email, login, first_name, last_name }));
    const opened = options.dry_run || group.length === 0 ? [] : await directory.openAccounts(context, accounts, notify);
    for (const [index, { member }] of group.entries())
      owners.set(member, { ...opened[index], isNew: true, message: 'With a new account.' });
  }
  return owners;
}
