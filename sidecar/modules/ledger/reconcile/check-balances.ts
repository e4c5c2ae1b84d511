import { type RawBuilder, sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';
import { MAX_PROBLEMS, type Problem, type Spell } from './problem.ts';
import { rangesOf } from './ranges.ts';

const WALLETS_AT_ONCE = 500;
const PARTS = ['available', 'reserved'] as const;

const [lines, lots, holds] = ['gh_journal_lines', 'gh_lots', 'gh_reservations'].map(sql.table);
const [balances, accounts] = ['gh_wallet_balances', 'gh_account_balances'].map(sql.table);

/** What each source is compared under, and called. */
const SOURCES = {
  lines: ['account', 'its journal lines'],
  lots: ['lot', 'its lots'],
  holds: ['reservation', 'its reservations'],
} as const;
type Source = keyof typeof SOURCES;

/** A `print` weighs each amount by its lot's id, so that lots need comparing one by one only where it differs. */
type Sums = Record<(typeof PARTS)[number] | 'available_print' | 'reserved_print', string>;
const NOTHING: Sums = { available: '0', reserved: '0', available_print: '0', reserved_print: '0' };

const onSide = (account: string) => sql`if(account = ${account}, amount, 0)`;

function sumsOf(table: unknown, where: unknown, lotId: RawBuilder<unknown>, amounts: RawBuilder<unknown>[]) {
  const prints = amounts.map((amount) => sql`coalesce(sum(cast(${amount} as decimal(38)) * crc32(${lotId})), 0)`);
  const sums = sql.join([...amounts.map((amount) => sql`sum(${amount})`), ...prints]);
  return sql`wallet_id, asset, ${sums} from ${table} where ${where} group by wallet_id, asset`;
}

async function readPurses(db: Db, own: RawBuilder<unknown>) {
  const { rows } = await sql<Sums & { source: Source | 'kept'; wallet_id: string; asset: string }>`
    select 'kept' as source, wallet_id, asset, available, reserved, 0 as available_print, 0 as reserved_print
    from ${balances} where ${own}
    union all select 'lines', ${sumsOf(lines, own, sql`lot_id`, PARTS.map(onSide))}
    union all select 'lots', ${sumsOf(lots, own, sql`id`, [sql`available`, sql`held`])}
    union all select 'holds', ${sumsOf(holds, sql`${own} and status = 'active'`, sql`id`, [sql`0`, sql`amount`])}`.execute(
    db,
  );
  const purses = new Map<string, { wallet_id: string; asset: string } & Record<Source | 'kept', Sums>>();
  for (const { source, wallet_id, asset, ...sums } of rows) {
    const empty = { wallet_id, asset, kept: NOTHING, lines: NOTHING, lots: NOTHING, holds: NOTHING };
    const key = `${wallet_id} ${asset}`;
    purses.set(key, { ...(purses.get(key) ?? empty), [source]: sums });
  }
  return purses.values();
}

/** `kept` selects a subject, an asset, a part and an amount, as the lines are grouped by `column`. */
async function differences(db: Db, kept: RawBuilder<unknown>, column: string, where: RawBuilder<unknown>) {
  const { rows } = await sql<Record<'subject' | 'asset' | 'part' | 'kept' | 'found', string>>`
    select subject, asset, part, sum(kept) as kept, sum(found) as found
    from (
      select subject, asset, part, amount as kept, 0 as found from (${kept}) k
      union all select ${sql.ref(column)}, asset, account, 0, sum(amount)
      from ${lines} where ${where} group by ${sql.ref(column)}, asset, account
    ) sides
    group by subject, asset, part having sum(kept) <> sum(found) limit ${MAX_PROBLEMS + 1}`.execute(db);
  return rows;
}

async function* checkLots(db: Db, spell: Spell, walletId: string, assetCode: string): AsyncGenerator<Problem> {
  const own = sql`wallet_id = ${walletId} and asset = ${assetCode}`;
  const stored = sql`select id as subject, asset, 'available' as part, available as amount from ${lots} where ${own}
    union all select id, asset, 'reserved', held from ${lots} where ${own}`;
  for (const { subject, asset, part, kept, found } of await differences(db, stored, 'lot_id', own)) {
    const message = `Lot ${subject} has ${spell(kept, asset)} ${part}, but its journal lines come to ${spell(found, asset)}.`;
    yield { check: 'lot', subject, message };
  }
}

export async function* checkWallets(db: Db, spell: Spell): AsyncGenerator<Problem> {
  for await (const within of rangesOf(db, 'gh_wallets', WALLETS_AT_ONCE)) {
    for (const { wallet_id: subject, asset, ...sums } of await readPurses(db, within('wallet_id'))) {
      const differs = (a: Sums, b: Sums, field: keyof Sums) => BigInt(a[field]) !== BigInt(b[field]);
      if (PARTS.some((part) => differs(sums.lots, sums.lines, `${part}_print`)))
        yield* checkLots(db, spell, subject, asset);

      for (const source of Object.keys(SOURCES) as Source[]) {
        const [check, name] = SOURCES[source];
        for (const part of source === 'holds' ? (['reserved'] as const) : PARTS) {
          if (!differs(sums.kept, sums[source], part)) continue;
          const [kept, found] = [sums.kept, sums[source]].map((side) => spell(side[part], asset));
          yield { check, subject, message: `Wallet ${subject} has ${kept} ${part}, but ${name} come to ${found}.` };
        }
      }
    }
  }
}

export async function* checkAccounts(db: Db, spell: Spell): AsyncGenerator<Problem> {
  const stored = sql`select account as subject, asset, account as part, balance as amount from ${accounts}`;
  for (const { subject, asset, kept, found } of await differences(db, stored, 'account', sql`wallet_id is null`)) {
    const message = `Account ${subject} has ${spell(kept, asset)}, but its journal lines come to ${spell(found, asset)}.`;
    yield { check: 'account', subject, message };
  }
}
