import { createTable, type Migrations } from '../../../platform/database/migrate.ts';

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    /** Only licences that were renewed, upgraded or billed by a subscription have one. */
    gh_license_histories: { license_id: number; history: string };
    gh_upgrade_paths: { product_id: number; from_variation_id: number; to_variation_id: number };
    gh_withheld_items: { entitlement_id: number; product_id: number };
  }
}

const DEFINITIONS = {
  gh_license_histories: 'license_id bigint unsigned primary key, history mediumtext not null',
  gh_upgrade_paths: `product_id bigint unsigned not null,
    from_variation_id bigint unsigned not null,
    to_variation_id bigint unsigned not null,
    primary key (product_id, from_variation_id, to_variation_id)`,
  gh_withheld_items: `entitlement_id bigint unsigned not null,
    product_id bigint unsigned not null,
    primary key (entitlement_id, product_id)`,
};

export const licenseSalesMigrations: Migrations = {
  '0009_license_sales': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
};
