import { dataOf, idParams } from '../../../../shared/schemas.ts';
import { newestFirst, pageOf } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { readAssets, requireAsset } from '../amounts.ts';
import { lastNightlyReport } from '../reconcile/nightly.ts';
import { reconcile, reportView } from '../reconcile/reconcile.ts';
import * as statements from '../reconcile/statements.ts';
import { ledgerPage, reads, writes } from './fields.ts';

export const reconciliationRoutes: Route[] = [
  readRoute({
    ...reads,
    path: '/v1/ledger/reconciliation',
    summary: 'Check every entry, balance, lot and statement now',
    response: dataOf(reportView),
    handle: async (context) => ({ data: await reconcile(context) }),
  }),
  readRoute({
    ...reads,
    path: '/v1/ledger/reconciliation/nightly',
    summary: "Show the last nightly reconciliation's report",
    response: dataOf(reportView.nullable()),
    handle: async ({ db }) => ({ data: await lastNightlyReport(db) }),
  }),
  readRoute({
    ...reads,
    path: '/v1/ledger/statements',
    summary: "List providers' statements",
    query: ledgerPage,
    response: pageOf(statements.statementView),
    async handle({ db }, { query }) {
      const assets = await readAssets(db);
      return newestFirst(statements.selectStatements(db), query, (page) =>
        page.map((statement) => statements.presentStatement(statement, requireAsset(assets, statement.asset))),
      );
    },
  }),
  writeRoute({
    ...writes,
    method: 'DELETE',
    path: '/v1/ledger/statements/{id}',
    summary: 'Stop checking the ledger against a statement',
    params: idParams,
    response: dataOf(statements.statementView),
    async handle(change, { params }) {
      const statement = await statements.requireStatement(change.db, params.id);
      await statements.removeStatement(change, statement);
      return {
        data: statements.presentStatement(statement, requireAsset(await readAssets(change.db), statement.asset)),
      };
    },
  }),
];
