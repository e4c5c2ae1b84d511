import { dataOf, idParams } from '../../../../shared/schemas.ts';
import type { Feature } from '../../../platform/feature.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { readRoute, writeRoute } from '../../../platform/http/route.ts';
import { FORGET, forgetImport } from './forget.ts';
import { importView, presentImport, readImport, selectImports } from './report.ts';
import { type Importer, importWorker, stopImport } from './run.ts';

const routes = [
  readRoute({
    path: '/v1/imports/members',
    summary: 'List the member imports of the last week',
    access: 'memberships:read',
    query: pageQuery,
    response: pageOf(importView),
    handle: ({ db }, { query }) => newestFirst(selectImports(db), query, (rows) => rows.map(presentImport)),
  }),
  readRoute({
    path: '/v1/imports/members/{id}',
    summary: "Read a member import's progress",
    access: 'memberships:read',
    params: idParams,
    response: dataOf(importView),
    handle: async ({ db }, { params }) => ({ data: await readImport(db, params.id) }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/imports/members/{id}/cancel',
    summary: 'Stop a member import after the batch in hand',
    access: 'memberships:write',
    params: idParams,
    response: dataOf(importView),
    async handle(change, { params }) {
      await stopImport(change, params.id);
      return { data: await readImport(change.db, params.id) };
    },
  }),
];

export const memberImportFeature = (importer: Importer): Feature => ({
  routes,
  jobs: { [FORGET]: forgetImport },
  workers: { member_imports: importWorker(importer) },
});
