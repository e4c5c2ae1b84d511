import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { membershipsOfUser } from '../../customers/index.ts';
import { walletsOfUser } from '../../ledger/index.ts';
import { entitlementIdsOfUser } from '../../orders/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { selectGrants } from '../tables.ts';
import type { Source } from './charges.ts';

/**
 * The wallets that a user may pay from, best first: the organization's that they buy for, and their own. Anyone can
 * type any address at a checkout, so until theirs is proven they reach only the lots that they bought while signed in.
 */
export async function sourcesOf(db: Db, user: WordPressUser, asset: string) {
  const buying = await membershipsOfUser(db, user)
    .select('organization_id')
    .where('buys_since', 'is not', null)
    .execute();
  const wallets = await walletsOfUser(db, user, 'write');
  const own = [
    ...wallets.filter((wallet) => buying.some(({ organization_id }) => organization_id === wallet.organization_id)),
    ...wallets.filter((wallet) => wallet.organization_id === null),
  ];
  const personal = db.selectFrom('gh_entitlements').select('gh_entitlements.id').where('organization_id', 'is', null);
  const bought = await selectGrants(db)
    .where('asset', '=', asset)
    .where(
      'entitlement_id',
      'in',
      personal.where('id', 'in', entitlementIdsOfUser(db, user, { scope: 'finances', to: 'write' })),
    )
    .execute();

  const sources = new Map<string, Source>();
  const sourceUnder = async (organization_id: number | null) => ({
    strategy: (await policiesOf(db, { organization_id })).credit.consumption_order.value,
    intent: 'purchase',
  });
  for (const { id, organization_id } of own) sources.set(id, await sourceUnder(organization_id));
  for (const { wallet_id, lot_id } of bought) {
    if (wallet_id === null || lot_id === null) continue;
    if (!sources.has(wallet_id)) sources.set(wallet_id, { ...(await sourceUnder(null)), only: [] });
    sources.get(wallet_id)?.only?.push(lot_id);
  }
  return sources;
}
