import { requiredText } from '../../../../shared/schemas.ts';
import type { DataAccess } from '../../../platform/context.ts';
import type { Product } from '../../catalog/index.ts';
import type { ImportedCustomer } from '../../customers/index.ts';
import type { SiteAddress } from '../sites/site-address.ts';

export const importedKey = requiredText(192).regex(/^[^\p{C}\uFFFD]*$/u, 'has a line break or an invisible character');

export interface ImportedSite {
  site: SiteAddress;
  /** Empty when the other system has none. */
  hash: string;
  /** Whether it took no seat in the other system. */
  isStaging: boolean;
  server_version: string;
  platform_version: string;
  product_version: string;
  last_seen_at: Date | null;
  created_at?: Date;
}

/** A field is undefined when the other system does not say. */
export interface ImportedLicense {
  /** Like `fluentcart:12`. It lets a repeat recognise a licence whose key has changed. */
  origin?: string;
  product: Pick<Product, 'id' | 'class' | 'title'>;
  variation_id: number;
  status?: 'usable' | 'expired' | 'disabled';
  activation_limit: number;
  expires_at: Date | null;
  created_at?: Date;
  customer?: ImportedCustomer;
  order_ref?: string;
  order_id?: number;
  subscription_id?: number;
}

export interface GoodRow {
  /** Where the seller finds it, like `line 7`. */
  place: string;
  key: string;
  /** Undefined when the row only adds sites to the licence of an earlier row. */
  license?: ImportedLicense;
  /** Of two spellings of one site, the first gives the hash. */
  sites: ImportedSite[];
  warnings: string[];
}

export type ImportRow = GoodRow | { place: string; error: string };

/** After an error the row is left out whole. After a warning it is imported. */
export interface ImportProblem {
  place: string;
  level: 'error' | 'warning';
  message: string;
}

export interface ImportRun {
  data: DataAccess;
  isDryRun: boolean;
  report(problem: ImportProblem): void;
  progress(rowsDone: number, rowsInAll: number): void;
}

export const IMPORT_ACTOR = 'import';
