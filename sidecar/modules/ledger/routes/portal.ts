import { z } from 'zod';
import { dataOf } from '../../../../shared/schemas.ts';
import { SIGNED_IN } from '../../../platform/auth/scopes.ts';
import type { DataAccess } from '../../../platform/context.ts';
import { pageOf } from '../../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { signedIn } from '../../customers/index.ts';
import { historyOf, historyQuery, lineView } from '../history.ts';
import { ledgerErrors, walletNotFound } from '../refusals.ts';
import { presentWallets, walletView } from '../views.ts';
import { bringUpToDate, walletsOfUser } from '../wallets.ts';
import { ledgerIdParams } from './fields.ts';

// Metadata and limits are the seller's own notes.
const ownWalletView = walletView.omit({ metadata: true, policies: true });
const ownLineView = lineView.omit({ metadata: true });

export const portalRoutes = (data: DataAccess): Route[] => [
  readRoute({
    path: '/v1/me/wallets',
    summary: "List my wallets, and my organizations'",
    access: SIGNED_IN,
    errors: ledgerErrors,
    response: dataOf(z.array(ownWalletView)),
    async handle({ db }, { user }) {
      const wallets = await walletsOfUser(db, signedIn(user), 'read');
      await bringUpToDate(data, wallets);
      return { data: (await presentWallets(db, wallets)).map((wallet) => ownWalletView.parse(wallet)) };
    },
  }),
  readRoute({
    path: '/v1/me/wallets/{id}/ledger',
    summary: 'List the history of one of my wallets',
    access: SIGNED_IN,
    errors: ledgerErrors,
    params: ledgerIdParams,
    query: historyQuery,
    response: pageOf(ownLineView),
    async handle(context, { user, params, query }) {
      const wallet = (await walletsOfUser(context.db, signedIn(user), 'read')).find(({ id }) => id === params.id);
      if (!wallet) throw walletNotFound(params.id);
      await bringUpToDate(data, [wallet]);
      const page = await historyOf(context, wallet.id, query);
      return { ...page, data: page.data.map((line) => ownLineView.parse(line)) };
    },
  }),
];
