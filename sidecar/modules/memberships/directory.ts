import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Resource } from './resource.ts';

export interface Account {
  id: number;
  email: string;
  name: string;
  firstName: string;
}

/** An account as an import finds it, and as an export writes it. */
export interface Profile {
  id: number;
  email: string;
  login: string;
  firstName: string;
  lastName: string;
  /** Whether it has shown the address to be its own. */
  isProven: boolean;
}

/** The names under which rules can cover a resource. */
export interface Keys {
  own: Resource[];
  /** Those of a post's terms. */
  terms: Resource[];
}

export interface Label {
  title: string;
  url: string;
  isPublished: boolean;
}

export interface NewAccount {
  email: string;
  login?: string;
  first_name?: string;
  last_name?: string;
}

/** What memberships need to know of the site's users and content. */
export interface Directory {
  findAccounts(db: Db, ids: number[]): Promise<Account[]>;
  /** With `mustBeProven`, an account that has not shown the address to be its own is not found. */
  accountIdOf(db: Db, email: string, options: { mustBeProven: boolean }): Promise<number | undefined>;
  /** Oldest first. Text is compared loosely, so it can find more than was asked for. */
  findProfiles(db: Db, by: 'id' | 'email' | 'login', values: Array<string | number>): Promise<Profile[]>;
  isAdministrator(db: Db, id: number): Promise<boolean>;
  keysOf(db: Db, resource: Resource): Promise<Keys>;
  /** By `keyOf`. What does not exist is left out. */
  labelsOf(context: Context, resources: Resource[]): Promise<Map<string, Label>>;
  /** Like `de_DE`. */
  localeOf(db: Db): Promise<string>;
  /** Makes it once for a `key`, and gives its id. Null when it has been deleted since. */
  openPricingPage(context: Context, group: { key: string; id: number; title: string }): Promise<number | null>;
  /** Finds or makes each. With `notify`, a new one is mailed a link that sets its password. */
  openAccounts(
    context: Context,
    users: NewAccount[],
    notify: boolean,
  ): Promise<Array<{ id: number } | { error: string }>>;
}
