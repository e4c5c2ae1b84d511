import { z } from 'zod';
import { iso } from '../../../shared/calendar.ts';
import type { Db } from '../../platform/database/tables.ts';
import { type Assets, readAssets, requireAsset, show } from './amounts.ts';
import type { Entry } from './books/books.ts';
import { hasEnded, type Lot, type Reservation, unpackParts } from './books/records.ts';
import { movementId } from './ids.ts';
import { LIMIT_NAMES, type Limits } from './operations/limits.ts';
import { type Asset, RESERVATION_STATUSES, type StoredEntry, WALLET_STATUSES, type Wallet } from './tables.ts';

export const timeView = z.string().meta({ format: 'date-time' });
export const dataView = z.record(z.string(), z.unknown());

export const limitsView = z.partialRecord(z.enum(LIMIT_NAMES), z.string().nullable());

export const presentLimits = (limits: Limits, asset: Asset) =>
  Object.fromEntries(Object.entries(limits).map(([name, limit]) => [name, limit && show(limit, asset)]));

export const walletView = z.object({
  id: z.string(),
  customer_id: z.number().nullable(),
  organization_id: z.number().nullable(),
  status: z.enum(WALLET_STATUSES),
  balances: z.array(z.object({ asset: z.string(), available: z.string(), reserved: z.string(), total: z.string() })),
  policies: z.record(z.string(), limitsView),
  metadata: dataView,
  created_at: timeView,
});

export async function presentWallets(db: Db, wallets: Wallet[]): Promise<z.infer<typeof walletView>[]> {
  const assets = await readAssets(db);
  const stored = db.selectFrom('gh_wallet_balances').selectAll().orderBy('asset');
  const balances = await stored.where('wallet_id', 'in', ['', ...wallets.map(({ id }) => id)]).execute();
  return wallets.map(({ id, customer_id, organization_id, status, policies, metadata, created_at }) => ({
    id,
    customer_id,
    organization_id,
    status,
    balances: balances
      .filter(({ wallet_id }) => wallet_id === id)
      .map(({ asset: code, available, reserved }) => {
        const asset = requireAsset(assets, code);
        const total = show(BigInt(available) + BigInt(reserved), asset);
        return { asset: code, available: show(available, asset), reserved: show(reserved, asset), total };
      }),
    policies: Object.fromEntries(
      Object.entries<Limits>(JSON.parse(policies)).map(([code, limits]) => [
        code,
        presentLimits(limits, requireAsset(assets, code)),
      ]),
    ),
    metadata: JSON.parse(metadata),
    created_at: created_at.toISOString(),
  }));
}

export const lotView = z.object({
  id: z.string(),
  wallet_id: z.string(),
  asset: z.string(),
  status: z.enum(['active', 'frozen', 'expired', 'depleted']),
  amount: z.string(),
  remaining: z.string().describe('Available and reserved together'),
  available: z.string(),
  reserved: z.string(),
  expired: z.string(),
  forfeited: z.string(),
  expires_at: timeView.nullable(),
  usable_until: timeView.nullable().describe('The expiry, with any grace'),
  attributes: dataView,
  restrictions: z.array(dataView),
  created_at: timeView,
});

export function presentLot(lot: Lot, assets: Assets, now: Date): z.infer<typeof lotView> {
  const asset = requireAsset(assets, lot.asset);
  const lapsed = hasEnded(lot, now) ? lot.available : 0n;
  const remaining = lot.available - lapsed + lot.held;
  const state = lot.is_frozen ? 'frozen' : 'active';
  return {
    id: lot.id,
    wallet_id: lot.wallet_id,
    asset: lot.asset,
    status: hasEnded(lot, now) ? 'expired' : remaining === 0n ? 'depleted' : state,
    amount: show(lot.amount, asset),
    remaining: show(remaining, asset),
    available: show(lot.available - lapsed, asset),
    reserved: show(lot.held, asset),
    expired: show(lot.expired + lapsed, asset),
    forfeited: show(lot.forfeited, asset),
    expires_at: iso(lot.expires_at),
    usable_until: iso(lot.ends_at),
    attributes: JSON.parse(lot.attributes ?? '{}'),
    restrictions: JSON.parse(lot.restrictions ?? '[]'),
    created_at: lot.created_at.toISOString(),
  };
}

export const movementView = z.object({
  id: z.string(),
  transaction_id: z.string(),
  wallet_id: z.string(),
  asset: z.string(),
  amount: z.string(),
  fee: z.string(),
  reference: z.string().nullable(),
  status: z.enum(['completed', 'reversed']),
  metadata: dataView,
  created_at: timeView,
});

export const presentMovement = (entry: Entry | StoredEntry, asset: Asset): z.infer<typeof movementView> => ({
  id: movementId(entry.type, entry.id),
  transaction_id: entry.id,
  wallet_id: entry.wallet_id,
  asset: entry.asset,
  amount: show(entry.amount, asset),
  fee: show(entry.fee, asset),
  reference: entry.reference,
  status: 'completed',
  metadata: JSON.parse(entry.metadata ?? '{}'),
  created_at: entry.created_at.toISOString(),
});

export const reservationView = z.object({
  id: z.string(),
  wallet_id: z.string(),
  asset: z.string(),
  status: z.enum(RESERVATION_STATUSES),
  amount: z.string(),
  original_amount: z.string(),
  committed_amount: z.string(),
  released_amount: z.string(),
  held_lots: z.array(z.object({ lot_id: z.string(), amount: z.string() })),
  intent: z.union([z.string(), dataView]).nullable(),
  reference: z.string().nullable(),
  debit_id: z.string().nullable(),
  release_reason: z.string().nullable(),
  metadata: dataView,
  expires_at: timeView.nullable().describe("Null for a service request's, which lasts as long as the request"),
  created_at: timeView,
  updated_at: timeView,
  extended_at: timeView.nullable(),
  committed_at: timeView.nullable(),
  released_at: timeView.nullable(),
});

export function presentReservation(reservation: Reservation, assets: Assets): z.infer<typeof reservationView> {
  const { id, wallet_id, status, amount, committed, commit_id, created_at, extended_at, ended_at } = reservation;
  const asset = requireAsset(assets, reservation.asset);
  return {
    id,
    wallet_id,
    asset: asset.code,
    status,
    amount: show(amount, asset),
    original_amount: show(amount, asset),
    committed_amount: show(committed, asset),
    released_amount: show(status === 'active' ? 0n : amount - committed, asset),
    held_lots: unpackParts(reservation.held_lots).map((part) => ({ ...part, amount: show(part.amount, asset) })),
    intent: JSON.parse(reservation.intent ?? 'null'),
    reference: reservation.reference,
    debit_id: commit_id && movementId('commit', commit_id),
    release_reason: reservation.release_reason,
    metadata: JSON.parse(reservation.metadata ?? '{}'),
    expires_at: iso(reservation.expires_at),
    created_at: created_at.toISOString(),
    updated_at: (ended_at ?? extended_at ?? created_at).toISOString(),
    extended_at: iso(extended_at),
    committed_at: status === 'committed' ? iso(ended_at) : null,
    released_at: status === 'committed' ? null : iso(ended_at),
  };
}
