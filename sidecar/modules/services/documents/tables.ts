import type { Generated, Selectable } from 'kysely';
import { createTable } from '../../../platform/database/migrate.ts';
import type { Db } from '../../../platform/database/tables.ts';

/** Each is an entitlement's field, and the scope that a member needs for it. */
export const SHELVES = { document: 'documents', download: 'downloads' } as const;
export const DOCUMENT_KINDS = ['document', 'download'] as const;

interface DocumentTable {
  id: Generated<number>;
  product_id: number;
  /** Null for every variation. */
  variation_id: number | null;
  kind: (typeof DOCUMENT_KINDS)[number];
  title: string;
  /** It is a link, or else a stored file. */
  url: string | null;
  file_name: string | null;
  sha256: string | null;
  size_bytes: number | null;
  created_at: Date;
}
export type Document = Selectable<DocumentTable>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_documents: DocumentTable;
  }
}

export const selectDocuments = (db: Db) => db.selectFrom('gh_documents').selectAll();

export const createDocumentTables = (db: Db) =>
  createTable(
    db,
    'gh_documents',
    `id bigint unsigned auto_increment primary key,
    product_id bigint unsigned not null,
    variation_id bigint unsigned null,
    kind varchar(8) not null,
    title varchar(255) not null,
    url varchar(2000) null,
    file_name varchar(255) null,
    sha256 char(64) null,
    size_bytes bigint unsigned null,
    created_at datetime(3) not null,
    key by_product (product_id),
    key by_kind (kind, product_id)`,
  );
