import type { Generated, Selectable } from 'kysely';
import type { Role } from '../../../../shared/members.ts';
import { createTable, type Migrations } from '../../../platform/database/migrate.ts';
import type { Tables } from '../../../platform/database/tables.ts';

export type Organization = Selectable<Tables['gh_organizations']>;
export type Member = Selectable<Tables['gh_members']>;
export type Invitation = Selectable<Tables['gh_invitations']>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_organizations: {
      id: Generated<number>;
      name: string;
      tax_id: string | null;
      preferred_currency: string | null;
      created_at: Date;
    };
    gh_members: {
      id: Generated<number>;
      organization_id: number;
      customer_id: number;
      role: Role;
      /** Separated by commas. Owners and admins have every scope without it. */
      scopes: string;
      /** The account that accepted the invitation. It holds this membership, and nothing else of the customer's. */
      user_id: number | null;
      /** Since when the customer's purchases go to this organization. Set on at most one of their memberships. */
      buys_since: Date | null;
      created_at: Date;
    };
    gh_invitations: {
      id: Generated<number>;
      organization_id: number;
      email: string;
      role: Exclude<Role, 'owner'>;
      scopes: string;
      /** Expiry is read from the date. */
      status: 'pending' | 'accepted' | 'revoked';
      /** The customer who sent it, or null for the seller. */
      invited_by: number | null;
      expires_at: Date;
      created_at: Date;
    };
  }
}

export const organizationMigrations: Migrations = {
  '0013_organizations': async (db) => {
    await createTable(
      db,
      'gh_organizations',
      `id bigint unsigned auto_increment primary key,
      name varchar(255) not null,
      tax_id varchar(40) null,
      preferred_currency varchar(10) null,
      created_at datetime(3) not null`,
    );
    await createTable(
      db,
      'gh_members',
      `id bigint unsigned auto_increment primary key,
      organization_id bigint unsigned not null,
      customer_id bigint unsigned not null,
      role varchar(16) not null,
      scopes varchar(255) not null,
      user_id bigint unsigned null,
      buys_since datetime(3) null,
      owner_of bigint unsigned as (if(role = 'owner', organization_id, null)) stored,
      created_at datetime(3) not null,
      unique key once (organization_id, customer_id),
      unique key one_owner (owner_of),
      key by_customer (customer_id),
      key by_user (user_id)`,
    );
    await createTable(
      db,
      'gh_invitations',
      `id bigint unsigned auto_increment primary key,
      organization_id bigint unsigned not null,
      email varchar(254) not null,
      role varchar(16) not null,
      scopes varchar(255) not null,
      status varchar(16) not null,
      invited_by bigint unsigned null,
      expires_at datetime(3) not null,
      created_at datetime(3) not null,
      key by_organization (organization_id, email),
      key by_sender (invited_by, created_at)`,
    );
  },
};
