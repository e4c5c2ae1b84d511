import { formatUnits, parseUnits } from '../../../shared/money.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { badField } from './refusals.ts';
import type { Asset } from './tables.ts';

export const MAX_UNITS = 2n ** 63n - 1n;

export type Assets = Map<string, Asset>;

export async function readAssets(db: Db): Promise<Assets> {
  const assets = await db.selectFrom('gh_assets').selectAll().orderBy('code').execute();
  return new Map(assets.map((asset) => [asset.code, asset]));
}

export function requireAsset(assets: Assets, code: string, field = 'asset'): Asset {
  const asset = assets.get(code);
  if (!asset) throw badField('INVALID_ASSET', field, `${JSON.stringify(code)} is not configured`);
  return asset;
}

export const show = (amount: bigint | number | string, { decimals }: Asset) => formatUnits(BigInt(amount), decimals);

/** For a sentence, like `12.50 POINTS`. */
export const spell = (amount: bigint | number | string, asset: Asset) => `${show(amount, asset)} ${asset.code}`;

/** Nothing is rounded, and a JSON number is refused, since it may already have lost digits. */
export function readAmount(given: unknown, asset: Asset, field = 'amount', least: 0n | 1n = 1n): bigint {
  const amount = typeof given === 'string' ? parseUnits(given, asset.decimals) : undefined;
  if (amount === undefined || amount < least) {
    const kind = `${least > 0n ? 'a positive' : 'a'} decimal string with at most ${asset.decimals} decimals`;
    throw badField('INVALID_AMOUNT', field, `must be ${kind}, like "${show(1250n, asset)}"`);
  }
  if (amount > MAX_UNITS) throw badField('INVALID_AMOUNT', field, `must be at most ${show(MAX_UNITS, asset)}`);
  return amount;
}

export async function ensureAsset(db: Db, code: string, decimals: number): Promise<void> {
  if (!(await readAssets(db)).has(code))
    await insertUnlessDuplicate(db.insertInto('gh_assets').values({ code, decimals, policies: '{}' }));
}
