import type { Insertable, Selectable } from 'kysely';
import { smaller } from '../../../../shared/money.ts';
import type { Asset, LotTable, ReservationTable, Wallet } from '../tables.ts';

// Rows as they are worked on, with exact amounts.

type WithUnits<Row, Field extends keyof Row> = Omit<Row, Field> & Record<Field, bigint>;

export type Lot = WithUnits<
  Omit<Selectable<LotTable>, 'is_open' | 'due_at'>,
  'amount' | 'available' | 'held' | 'expired' | 'forfeited' | 'forfeit_due'
>;

export type Reservation = WithUnits<Selectable<ReservationTable>, 'amount' | 'committed'>;

/** What one wallet has of one asset. */
export interface Purse {
  wallet: Wallet;
  asset: Asset;
  available: bigint;
  reserved: bigint;
  peak: bigint;
  low_percent: number;
  /** Those that have been read or made so far. */
  lots: Map<string, Lot>;
  hasAllOpenLots: boolean;
}

export interface Part {
  lot: Lot;
  amount: bigint;
}

export function lotOf({ is_open: _open, due_at: _due, ...row }: Selectable<LotTable>): Lot {
  return {
    ...row,
    amount: BigInt(row.amount),
    available: BigInt(row.available),
    held: BigInt(row.held),
    expired: BigInt(row.expired),
    forfeited: BigInt(row.forfeited),
    forfeit_due: BigInt(row.forfeit_due),
  };
}

export const reservationOf = (row: Selectable<ReservationTable>): Reservation => ({
  ...row,
  amount: BigInt(row.amount),
  committed: BigInt(row.committed),
});

export const hasEnded = ({ ends_at }: Pick<Lot, 'ends_at'>, now: Date) => ends_at !== null && ends_at <= now;

/** A warning comes before the end. */
export const dueAtOf = (lot: Lot) => (lot.available > 0n ? (lot.warn_at ?? lot.ends_at) : null);

export function lotRow(lot: Lot): Insertable<LotTable> {
  const { seq: _seq, ...row } = lot;
  return { ...row, is_open: Number(lot.available > 0n), due_at: dueAtOf(lot) };
}

export const packParts = (parts: Part[]) => JSON.stringify(parts.map(({ lot, amount }) => [lot.id, String(amount)]));

export const unpackParts = (packed: string) =>
  (JSON.parse(packed) as Array<[string, string]>).map(([lot_id, amount]) => ({ lot_id, amount: BigInt(amount) }));

/** The parts that make up the first `amount`, and the rest. */
export function splitParts(parts: Part[], amount: bigint): [Part[], Part[]] {
  const [first, rest]: [Part[], Part[]] = [[], []];
  let wanted = amount;
  for (const { lot, amount: whole } of parts) {
    const taken = smaller(whole, wanted);
    if (taken > 0n) first.push({ lot, amount: taken });
    if (taken < whole) rest.push({ lot, amount: whole - taken });
    wanted -= taken;
  }
  return [first, rest];
}

export const toJson = (value: unknown) => (value === undefined ? null : JSON.stringify(value));
