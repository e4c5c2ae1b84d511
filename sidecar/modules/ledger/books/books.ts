import type { Insertable, Selectable } from 'kysely';
import type { Change } from '../../../platform/context.ts';
import { type Assets, requireAsset } from '../amounts.ts';
import { walletNotFound } from '../refusals.ts';
import type { EntryTable, LineTable, LotTable, Wallet } from '../tables.ts';
import { type Lot, lotOf, type Purse, type Reservation } from './records.ts';

export type Entry = Omit<Selectable<EntryTable>, 'amount' | 'fee'> & { amount: bigint; fee: bigint };

/** What has changed in memory and is yet to be written. */
export const noChanges = () => ({
  entries: [] as Entry[],
  lines: [] as Insertable<LineTable>[],
  purses: new Set<Purse>(),
  lots: new Set<Lot>(),
  reservations: new Set<Reservation>(),
  events: [] as Array<{ type: string; data: Record<string, unknown> }>,
});

/**
 * Some wallets, locked and read into memory. Operations work on this and refuse before they change anything, so any
 * number of them can be written together by a few statements.
 */
export class Books {
  readonly change: Change;
  readonly assets: Assets;
  readonly wallets: Map<string, Wallet>;
  readonly reservations = new Map<string, Reservation>();
  /** Who the next entries name. */
  actor: string;
  unsaved = noChanges();
  readonly #purses = new Map<string, Purse>();
  #lotsMade = 0;

  constructor(change: Change, assets: Assets, wallets: Wallet[]) {
    this.change = change;
    this.actor = change.actor;
    this.assets = assets;
    this.wallets = new Map(wallets.map((wallet) => [wallet.id, wallet]));
  }

  get purses(): Iterable<Purse> {
    return this.#purses.values();
  }

  purse(walletId: string, assetCode: string): Purse {
    const wallet = this.wallets.get(walletId);
    if (!wallet) throw walletNotFound(walletId);
    const asset = requireAsset(this.assets, assetCode);
    const key = `${walletId} ${assetCode}`;
    let purse = this.#purses.get(key);
    if (!purse) {
      const empty = { available: 0n, reserved: 0n, peak: 0n, low_percent: 0, hasAllOpenLots: false };
      purse = { wallet, asset, lots: new Map(), ...empty };
      this.#purses.set(key, purse);
    }
    return purse;
  }

  purseOf({ wallet_id, asset }: { wallet_id: string; asset: string }): Purse {
    return this.purse(wallet_id, asset);
  }

  /** A lot that is in memory already is newer than its row. */
  adopt(row: Selectable<LotTable>): Lot {
    const { lots } = this.purseOf(row);
    const lot = lots.get(row.id) ?? lotOf(row);
    lots.set(lot.id, lot);
    return lot;
  }

  /** Sorts after every stored lot, as its own number will. */
  nextLotNumber(): number {
    return 2 ** 52 + this.#lotsMade++;
  }

  announce(type: string, { wallet, asset }: Purse, data: Record<string, unknown>): void {
    const { id: wallet_id, customer_id, organization_id } = wallet;
    this.unsaved.events.push({ type, data: { wallet_id, customer_id, organization_id, asset: asset.code, ...data } });
  }
}
