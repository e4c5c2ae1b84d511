import type { ColumnType, Generated, Selectable } from 'kysely';

/** Minor units. The driver gives a number, or a string once that would not be exact. */
type Units = ColumnType<number | string, bigint, bigint>;

export const LINE_TYPES = ['CREDIT', 'DEBIT', 'RESERVE', 'RELEASE', 'COMMIT', 'EXPIRE'] as const;
export type LineType = (typeof LINE_TYPES)[number];

export const ENTRY_TYPES = [
  'credit',
  'deposit',
  'debit',
  'transfer',
  'payout',
  'reserve',
  'commit',
  'release',
  'expire',
  'forfeit',
  'restore',
  'return',
  'reversal',
] as const;
export type EntryType = (typeof ENTRY_TYPES)[number];

export const RESERVATION_STATUSES = ['active', 'committed', 'released', 'expired'] as const;
export const WALLET_STATUSES = ['active', 'suspended'] as const;

interface AssetTable {
  code: string;
  decimals: number;
  /** JSON: `Limits`. */
  policies: string;
}

interface WalletTable {
  id: string;
  seq: Generated<number>;
  customer_id: number | null;
  organization_id: number | null;
  status: (typeof WALLET_STATUSES)[number];
  /** JSON: `Limits` by asset, which beat the asset's own. */
  policies: string;
  metadata: string;
  /** No lot or reservation of the wallet falls due before this. */
  review_at: Date | null;
  created_at: Date;
}

interface BalanceTable {
  wallet_id: string;
  asset: string;
  available: Units;
  reserved: Units;
  /** The total after the last top-up, or 0 once it has been reported as low. */
  peak: Units;
  low_percent: number;
}

export interface LotTable {
  id: string;
  seq: Generated<number>;
  wallet_id: string;
  asset: string;
  amount: Units;
  available: Units;
  held: Units;
  expired: Units;
  forfeited: Units;
  /** What should be forfeited in all. The rest is taken when it comes back from a hold or a refund. */
  forfeit_due: Units;
  is_frozen: number;
  is_open: number;
  expires_at: Date | null;
  /** The expiry, with any grace. */
  ends_at: Date | null;
  warn_at: Date | null;
  due_at: Date | null;
  attributes: string | null;
  restrictions: string | null;
  created_at: Date;
}

export interface ReservationTable {
  id: string;
  seq: Generated<number>;
  wallet_id: string;
  asset: string;
  amount: Units;
  committed: Units;
  status: (typeof RESERVATION_STATUSES)[number];
  /** JSON: the lots and their amounts, in the order in which they are spent. */
  held_lots: string;
  intent: string | null;
  reference: string | null;
  metadata: string | null;
  owner: string | null;
  commit_id: string | null;
  release_reason: string | null;
  expires_at: Date | null;
  created_at: Date;
  extended_at: Date | null;
  ended_at: Date | null;
}

export interface EntryTable {
  id: string;
  type: EntryType;
  asset: string;
  amount: Units;
  fee: Units;
  wallet_id: string;
  to_wallet_id: string | null;
  reservation_id: string | null;
  reverses_id: string | null;
  /** The order, request or entitlement that it was made for, like `woocommerce:12`. Only that may undo it. */
  owner: string | null;
  reference: string | null;
  reason: string | null;
  metadata: string | null;
  actor: string;
  created_at: Date;
}

export interface LineTable {
  id: Generated<number>;
  entry_id: string;
  /** `available` or `reserved` in a wallet, or else one of the seller's own. */
  account: string;
  wallet_id: string | null;
  lot_id: string | null;
  asset: string;
  /** A credit is positive, and a debit negative. */
  amount: Units;
  type: LineType;
  /** What the lot then had available. */
  balance_after: ColumnType<number | string | null, bigint | null, never>;
}

interface StatementTable {
  id: Generated<number>;
  account: string;
  asset: string;
  starts_at: Date | null;
  ends_at: Date;
  row_count: number;
  total: Units;
  created_at: Date;
}

export type Asset = Selectable<AssetTable>;
export type Wallet = Selectable<WalletTable>;
export type StoredEntry = Selectable<EntryTable>;
export type StoredLine = Selectable<LineTable>;
export type Statement = Selectable<StatementTable>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_assets: AssetTable;
    gh_wallets: WalletTable;
    gh_wallet_balances: BalanceTable;
    /** An account's balance is the sum of its shards. */
    gh_account_balances: { account: string; asset: string; shard: number; balance: Units };
    gh_lots: LotTable;
    gh_reservations: ReservationTable;
    gh_journal_entries: EntryTable;
    gh_journal_lines: LineTable;
    gh_statements: StatementTable;
    /** `occurrence` numbers a statement's identical rows, so that statements which overlap count each once. */
    gh_statement_rows: { statement_id: number; reference: string; amount: Units; occurrence: number };
    gh_nightly_reconciliation: { id: number; due_at: Date | null; report: string | null };
  }
}
