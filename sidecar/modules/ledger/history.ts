import { type SqlBool, sql } from 'kysely';
import { z } from 'zod';
import { localSpan, parseInstant } from '../../../shared/calendar.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import { newestFirst } from '../../platform/http/pagination.ts';
import { type Assets, readAssets, requireAsset, show } from './amounts.ts';
import { findReversal, linesOf } from './journal.ts';
import { assetCode, ledgerPage } from './routes/fields.ts';
import { ENTRY_TYPES, LINE_TYPES, type StoredEntry, type StoredLine } from './tables.ts';
import { dataView, movementView, presentMovement, timeView } from './views.ts';

// A hold moves money within one wallet, so its second line would only repeat the first.
const isShown = ({ account, type }: StoredLine) => account === 'available' || type === 'COMMIT';
const IS_SHOWN = sql<SqlBool>`(account = 'available' or type = 'COMMIT')`;

export const lineView = z.object({
  id: z.string(),
  transaction_id: z.string(),
  transaction_type: z.enum(ENTRY_TYPES),
  account: z.string(),
  wallet_id: z.string().nullable(),
  lot_id: z.string().nullable(),
  asset_code: z.string(),
  amount: z.string(),
  direction: z.enum(['CREDIT', 'DEBIT']),
  entry_type: z.enum(LINE_TYPES),
  balance_after: z.string().nullable().describe('What the lot then had available'),
  reference: z.string().nullable(),
  metadata: dataView,
  created_at: timeView,
});

function linksOf(line: StoredLine, { type, wallet_id, to_wallet_id, reservation_id, reverses_id }: StoredEntry) {
  const isSender = line.wallet_id === wallet_id;
  const other = isSender ? { transfer_to: to_wallet_id } : { transfer_from: wallet_id };
  return {
    ...(type === 'transfer' && line.wallet_id !== null && other),
    ...(reservation_id && { reservation_id }),
    ...(reverses_id && { reverses: reverses_id }),
  };
}

function presentLine(line: StoredLine, entry: StoredEntry, assets: Assets): z.infer<typeof lineView> {
  const asset = requireAsset(assets, line.asset);
  const amount = BigInt(line.amount);
  return {
    id: `ent_${line.id}`,
    transaction_id: entry.id,
    transaction_type: entry.type,
    account: line.account,
    wallet_id: line.wallet_id,
    lot_id: line.lot_id,
    asset_code: line.asset,
    amount: show(amount < 0n ? -amount : amount, asset),
    direction: amount < 0n ? 'DEBIT' : 'CREDIT',
    entry_type: line.type,
    balance_after: line.balance_after === null ? null : show(line.balance_after, asset),
    reference: entry.reference,
    metadata: { ...JSON.parse(entry.metadata ?? '{}'), ...linksOf(line, entry) },
    created_at: entry.created_at.toISOString(),
  };
}

export const transactionView = movementView.extend({
  type: z.enum(ENTRY_TYPES),
  to_wallet_id: z.string().nullable(),
  reason: z.string().nullable(),
  actor: z.string(),
  reverses: z.string().nullable(),
  reversed_by: z.string().nullable(),
  entries: z.array(lineView).describe("As the wallets' histories show it"),
  lines: z.array(lineView).describe('Both sides, with debits equal to credits'),
});

export async function presentTransaction(db: Db, entry: StoredEntry): Promise<z.infer<typeof transactionView>> {
  const { id, type, to_wallet_id, reason, actor, reverses_id } = entry;
  const [assets, lines, reversal] = [await readAssets(db), await linesOf(db, id), await findReversal(db, id)];
  const present = (line: StoredLine) => presentLine(line, entry, assets);
  return {
    ...presentMovement(entry, requireAsset(assets, entry.asset)),
    ...{ id, type, to_wallet_id, reason, actor },
    status: reversal ? 'reversed' : 'completed',
    reverses: reverses_id,
    reversed_by: reversal ?? null,
    entries: lines.filter(isShown).map(present),
    lines: lines.map(present),
  };
}

export const periodFields = {
  from: z.string().max(64).optional().describe("A time, or a date in the site's time zone"),
  to: z.string().max(64).optional().describe('The same. A date includes all of that day'),
};

export async function readPeriod(context: Context, given: { from?: string; to?: string }) {
  const { timeZone } = await context.site();
  function read(field: 'from' | 'to'): Date | undefined {
    const text = given[field];
    if (text === undefined) return undefined;
    const day = text.length === 10 ? localSpan(text, timeZone) : undefined;
    const instant = day ? day[field === 'from' ? 'start' : 'end'] : parseInstant(text, timeZone);
    if (!instant) throw invalidField(field, 'must be a date like 2030-01-31, or a time like 2030-01-31T12:00:00Z');
    return instant;
  }
  const [from, to] = [read('from'), read('to')];
  if (from && to && to < from) throw invalidField('to', 'must not be before from');
  return { from, to };
}

export const historyQuery = ledgerPage.extend({
  ...periodFields,
  entry_type: z.string().toUpperCase().pipe(z.enum(LINE_TYPES)).optional(),
  asset: assetCode.optional(),
});

export async function historyOf(context: Context, walletId: string, query: z.infer<typeof historyQuery>) {
  const { db } = context;
  const { from, to } = await readPeriod(context, query);
  const assets = await readAssets(db);
  const entryOfLine = db.selectFrom('gh_journal_entries').where('id', '=', sql.ref<string>('entry_id'));
  const postedAt = sql<Date>`${entryOfLine.select('created_at')}`;
  let lines = db.selectFrom('gh_journal_lines').selectAll().where('wallet_id', '=', walletId).where(IS_SHOWN);
  if (from) lines = lines.where(postedAt, '>=', from);
  if (to) lines = lines.where(postedAt, '<=', to);
  if (query.entry_type) lines = lines.where('type', '=', query.entry_type);
  if (query.asset) lines = lines.where('asset', '=', requireAsset(assets, query.asset).code);

  return newestFirst(lines, query, async (page) => {
    const ids = ['', ...page.map((line) => line.entry_id)];
    const entries = await db.selectFrom('gh_journal_entries').selectAll().where('id', 'in', ids).execute();
    const byId = new Map(entries.map((entry) => [entry.id, entry]));
    return page.map((line) => presentLine(line, byId.get(line.entry_id) as StoredEntry, assets));
  });
}
