import type { Period } from '../../../shared/calendar.ts';
import type { EntitlementClass } from '../../../shared/schemas.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

/** `default` means that nothing classifies the product, so it counts as unmapped. */
export const CLASS_SOURCES = ['seller', 'store', 'mapping', 'default'] as const;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_products: {
      id: number;
      title: string;
      slug: string;
      class: EntitlementClass;
      class_from: (typeof CLASS_SOURCES)[number];
      ignored: number;
      url: string | null;
      description: string;
      /** JSON: the store's newest report. What differs from it was set by the seller. */
      report: string | null;
      reported_at: Date | null;
      created_at: Date;
      updated_at: Date;
    };
    gh_variations: {
      product_id: number;
      id: number;
      title: string;
      position: number;
      /** JSON. Null unless the product is a bundle. */
      items: string | null;
      term_unit: Period['unit'] | null;
      term_value: number | null;
    };
  }
}

export const catalogMigrations: Migrations = {
  '0002_catalog': async (db) => {
    await createTable(
      db,
      'gh_products',
      `id bigint unsigned primary key,
      title varchar(255) not null,
      slug varchar(200) not null,
      class char(3) not null,
      class_from varchar(8) not null,
      ignored boolean not null,
      url varchar(2000) null,
      description mediumtext not null,
      report mediumtext null,
      reported_at datetime(3) null,
      created_at datetime(3) not null,
      updated_at datetime(3) not null`,
    );
    await createTable(
      db,
      'gh_variations',
      `product_id bigint unsigned not null,
      id bigint unsigned not null,
      title varchar(255) not null,
      position int unsigned not null,
      items text null,
      term_unit varchar(8) null,
      term_value smallint unsigned null,
      primary key (product_id, id)`,
    );
  },
};
