import { sql } from 'kysely';
import { z } from 'zod';
import { currencyDecimals } from '../../../../shared/money.ts';
import { dataOf, wholeNumber } from '../../../../shared/schemas.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import { invalidField } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { readAmount, readAssets, requireAsset, show } from '../amounts.ts';
import { LIMIT_NAMES, type Limits } from '../operations/limits.ts';
import type { Asset } from '../tables.ts';
import { limitsView, presentLimits } from '../views.ts';
import { assetCode, reads, writes } from './fields.ts';

const assetView = z.object({ code: z.string(), precision: z.number(), policies: limitsView });

const presentAsset = (asset: Asset) => ({
  code: asset.code,
  precision: asset.decimals,
  policies: presentLimits(JSON.parse(asset.policies), asset),
});

export const limitsInput = z.partialRecord(z.enum(LIMIT_NAMES), z.string().nullable());

export const readLimits = (given: z.infer<typeof limitsInput>, asset: Asset, field: string): Limits =>
  Object.fromEntries(
    Object.entries(given).map(([name, limit]) => [
      name,
      limit === null ? null : String(readAmount(limit, asset, `${field}.${name}`, 0n)),
    ]),
  );

export const assetRoutes: Route[] = [
  readRoute({
    ...reads,
    path: '/v1/assets',
    summary: 'List the assets that wallets can hold',
    response: dataOf(z.array(assetView)),
    handle: async ({ db }) => ({ data: [...(await readAssets(db)).values()].map(presentAsset) }),
  }),
  writeRoute({
    ...writes,
    method: 'PUT',
    path: '/v1/assets/{code}',
    summary: "Add an asset, or set its wallets' limits",
    params: z.object({ code: assetCode.regex(/^[A-Z][A-Z\d_]{0,15}$/, 'must be up to 16 letters, digits or _') }),
    body: jsonBody(
      z.strictObject({
        precision: wholeNumber(0, 12).optional().describe("Default: the currency's decimals, or 2. It never changes"),
        policies: limitsInput.optional(),
      }),
    ),
    response: dataOf(assetView),
    async handle(change, { params: { code }, body: { precision, policies } }) {
      const { db } = change;
      const added = { code, decimals: precision ?? currencyDecimals(code), policies: '{}' };
      await insertUnlessDuplicate(db.insertInto('gh_assets').values(added));
      const asset = requireAsset(await readAssets(db), code);
      if (precision !== undefined && precision !== asset.decimals)
        throw invalidField('precision', `must stay ${asset.decimals}, or stored amounts would change their worth`);
      if (policies) asset.policies = JSON.stringify(readLimits(policies, asset, 'policies'));
      if (policies) await db.updateTable('gh_assets').set(asset).where('code', '=', code).execute();
      await change.audit('asset.saved', `asset:${code}`, presentAsset(asset));
      return { data: presentAsset(asset) };
    },
  }),
  readRoute({
    ...reads,
    path: '/v1/ledger/accounts',
    summary: "List the seller's own accounts, with credits less debits",
    response: dataOf(z.array(z.object({ account: z.string(), asset: z.string(), balance: z.string() }))),
    async handle({ db }) {
      const sums = db
        .selectFrom('gh_account_balances')
        .select(['account', 'asset', sql<string>`sum(balance)`.as('sum')]);
      const accounts = await sums.groupBy(['account', 'asset']).orderBy('account').orderBy('asset').execute();
      const assets = await readAssets(db);
      return {
        data: accounts.map(({ sum, ...named }) => ({
          ...named,
          balance: show(sum, requireAsset(assets, named.asset)),
        })),
      };
    },
  }),
];
