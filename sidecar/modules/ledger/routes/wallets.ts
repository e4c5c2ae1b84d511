import { z } from 'zod';
import { dataOf, emailAddress, recordId } from '../../../../shared/schemas.ts';
import type { Change, DataAccess } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestBy, pageOf } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { customerWithEmail, ensureCustomer, findCustomer, findOrganization } from '../../customers/index.ts';
import { readAssets, requireAsset } from '../amounts.ts';
import { withBooks } from '../books/open-books.ts';
import { lotOf } from '../books/records.ts';
import { LEDGER_EVENTS } from '../events.ts';
import { historyOf, historyQuery, lineView } from '../history.ts';
import { WALLET_STATUSES, type Wallet } from '../tables.ts';
import { lotView, presentLot, presentWallets, walletView } from '../views.ts';
import { bringUpToDate, currentWallet, ensureWallet, type Holder, requireWallet, selectWallets } from '../wallets.ts';
import { limitsInput, readLimits } from './assets.ts';
import { assetCode, customData, ledgerIdParams, ledgerPage, reads, reason, writes } from './fields.ts';

const holderFields = {
  customer_id: recordId.optional(),
  email: emailAddress.optional(),
  organization_id: recordId.optional(),
};

async function readHolder(change: Change, given: z.infer<z.ZodObject<typeof holderFields>>): Promise<Holder> {
  const { customer_id = null, email, organization_id = null } = given;
  const [, second] = Object.keys(given);
  if (second) throw invalidField(second, 'must be left out, as a wallet has one holder');
  if (customer_id && !(await findCustomer(change.db, customer_id)))
    throw invalidField('customer_id', 'is not a known customer');
  if (organization_id && !(await findOrganization(change.db, organization_id)))
    throw invalidField('organization_id', 'is not a known organization');
  return { customer_id: email ? await ensureCustomer(change, { email }) : customer_id, organization_id };
}

async function answerWith(db: Db, wallet: Wallet) {
  const [data] = await presentWallets(db, [wallet]);
  return { data: data as z.infer<typeof walletView> };
}

const lockWallet = (change: Change, id: string) => withBooks(change, [id], () => requireWallet(change.db, id));

async function update({ db }: Change, wallet: Wallet, fields: Partial<Wallet>) {
  await db.updateTable('gh_wallets').set(fields).where('id', '=', wallet.id).execute();
  return answerWith(db, { ...wallet, ...fields });
}

const statusRoute = (verb: string, status: Wallet['status'], event: string, summary: string) =>
  writeRoute({
    ...writes,
    method: 'POST',
    path: `/v1/wallets/{id}/${verb}`,
    summary,
    params: ledgerIdParams,
    body: jsonBody(z.strictObject({ reason: reason.optional() })),
    response: dataOf(walletView),
    async handle(change, { params, body }) {
      const wallet = await lockWallet(change, params.id);
      const { id: wallet_id, customer_id, organization_id } = wallet;
      if (wallet.status !== status) {
        await change.audit(event, `wallet:${wallet_id}`, body);
        await change.publish(event, { wallet_id, customer_id, organization_id });
      }
      return update(change, wallet, { status });
    },
  });

const changes: Route[] = [
  writeRoute({
    ...writes,
    method: 'POST',
    path: '/v1/wallets',
    summary: 'Open a wallet, or get the one that its holder has',
    body: jsonBody(z.strictObject({ ...holderFields, metadata: customData.optional() })),
    status: 201,
    response: dataOf(walletView),
    async handle(change, { body: { metadata, ...holder } }) {
      const { id } = await ensureWallet(change, await readHolder(change, holder), metadata);
      return answerWith(change.db, await lockWallet(change, id));
    },
  }),
  writeRoute({
    ...writes,
    method: 'PATCH',
    path: '/v1/wallets/{id}',
    summary: "Replace a wallet's metadata, or the limits that beat its assets' own",
    params: ledgerIdParams,
    body: jsonBody(
      z.strictObject({ metadata: customData.optional(), policies: z.record(assetCode, limitsInput).optional() }),
    ),
    response: dataOf(walletView),
    async handle(change, { params, body: { metadata, policies } }) {
      const wallet = await lockWallet(change, params.id);
      const assets = await readAssets(change.db);
      const limits = Object.entries(policies ?? {}).map(([code, given]) => [
        code,
        readLimits(given, requireAsset(assets, code, 'policies'), `policies.${code}`),
      ]);
      await change.audit('wallet.changed', `wallet:${wallet.id}`, { policies });
      return update(change, wallet, {
        metadata: metadata ? JSON.stringify(metadata) : wallet.metadata,
        policies: policies ? JSON.stringify(Object.fromEntries(limits)) : wallet.policies,
      });
    },
  }),
  statusRoute('suspend', 'suspended', LEDGER_EVENTS.suspended, 'Stop a wallet from receiving and spending'),
  statusRoute('resume', 'active', LEDGER_EVENTS.resumed, "End a wallet's suspension"),
];

export const walletRoutes = (data: DataAccess): Route[] => [
  ...changes,
  readRoute({
    ...reads,
    path: '/v1/wallets',
    summary: 'List wallets',
    query: ledgerPage.extend({ ...holderFields, status: z.enum(WALLET_STATUSES).optional() }),
    response: pageOf(walletView),
    handle({ db }, { query }) {
      const { limit: _limit, cursor: _cursor, email, ...equal } = query;
      let wallets = selectWallets(db).where((eb) => eb.and(equal));
      if (email) wallets = wallets.where('customer_id', 'in', customerWithEmail(db, email));
      return newestBy('seq')(wallets, query, async (page) => {
        await bringUpToDate(data, page);
        return presentWallets(db, page);
      });
    },
  }),
  readRoute({
    ...reads,
    path: '/v1/wallets/{id}',
    summary: 'Show a wallet and its balances',
    params: ledgerIdParams,
    response: dataOf(walletView),
    handle: async ({ db }, { params }) => answerWith(db, await currentWallet(data, params.id)),
  }),
  readRoute({
    ...reads,
    path: '/v1/wallets/{id}/lots',
    summary: "List a wallet's lots",
    params: ledgerIdParams,
    query: ledgerPage.extend({ asset: assetCode.optional() }),
    response: pageOf(lotView),
    async handle({ db, now }, { params, query }) {
      const [wallet, assets] = [await currentWallet(data, params.id), await readAssets(db)];
      let lots = db.selectFrom('gh_lots').selectAll().where('wallet_id', '=', wallet.id);
      if (query.asset) lots = lots.where('asset', '=', requireAsset(assets, query.asset).code);
      return newestBy('seq')(lots, query, (page) => page.map((row) => presentLot(lotOf(row), assets, now)));
    },
  }),
  readRoute({
    ...reads,
    path: '/v1/wallets/{id}/ledger',
    summary: "List a wallet's history",
    params: ledgerIdParams,
    query: historyQuery,
    response: pageOf(lineView),
    handle: async (context, { params, query }) => historyOf(context, (await currentWallet(data, params.id)).id, query),
  }),
];
