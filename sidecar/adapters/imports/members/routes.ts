import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import { dataOf, idParams, wholeNumber } from '../../../../shared/schemas.ts';
import {
  type Importer,
  type ImportView,
  MEMBER_ACTIONS,
  readImport,
  reportRows,
  reportView,
  runImport,
} from '../../../modules/memberships/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal, SetupError } from '../../../platform/errors.ts';
import { fileRoute, type Route, readRoute, stagedRoute } from '../../../platform/http/route.ts';
import { streamedJson } from '../../../platform/http/send-file.ts';
import { uploadBody } from '../../../platform/http/upload.ts';
import { jsonList } from './json-list.ts';
import { asQueryAdvice, memberOptions } from './options.ts';
import { stageMembers } from './read-members.ts';
import { memberExportOptions, membersAsFile } from './write-members.ts';

const MAX_FILE_BYTES = 100 * 1024 * 1024;

/** Gathers `map[Gold]=pro` and its like. PHP would drop all but the last of a plainly repeated parameter. */
function withPairs(query: unknown): unknown {
  const [plain, pairs] = [new Map<string, unknown>(), new Map<string, object>()];
  for (const [key, value] of Object.entries(query as object)) {
    const [, option, name = ''] = /^(map|column|default)\[(.*)\]$/s.exec(key) ?? [];
    if (option) pairs.set(option, { ...pairs.get(option), [name]: value });
    else plain.set(key, value);
  }
  return Object.fromEntries([...plain, ...pairs]);
}

const importQuery = memberOptions.extend({
  wait: wholeNumber(0, 120).default(30).describe('Seconds after which it answers, and goes on in the background'),
});

function streamReport(db: Db, summary: ImportView) {
  const remark = ({ line, message }: { line: number; message: string }) => ({ line, message });
  async function* content() {
    yield `{"data":${JSON.stringify(summary).slice(0, -1)},"errors":`;
    yield* jsonList(reportRows(db, summary.id, ['failed']), remark);
    yield ',"left_out":';
    yield* jsonList(reportRows(db, summary.id, ['left_out']), remark);
    yield ',"rows":';
    yield* jsonList(reportRows(db, summary.id, MEMBER_ACTIONS));
    yield '}}';
  }
  return streamedJson<{ data: z.infer<typeof reportView> }>(`import-${summary.id}.json`, content());
}

export const memberRoutes = (importer: Importer): Route[] => [
  stagedRoute({
    method: 'POST',
    path: '/v1/imports/members',
    summary: 'Import members from a CSV file',
    access: 'memberships:write',
    query: z.preprocess(withPairs, importQuery),
    body: uploadBody({ mediaType: 'text/csv', maxBytes: MAX_FILE_BYTES, inspect: async () => undefined }),
    response: dataOf(reportView),
    begin: (change, { body, query }) =>
      stageMembers(change, body.path, query, asQueryAdvice).catch((error) => {
        throw error instanceof SetupError ? new Refusal(422, 'invalid_file', asQueryAdvice(error.message)) : error;
      }),
    async finish(id, { query }) {
      const deadline = performance.now() + query.wait * 1000;
      return streamReport(importer.data.read().db, await runImport(importer, id, () => performance.now() < deadline));
    },
  }),
  readRoute({
    path: '/v1/imports/members/{id}/report',
    summary: 'Read what a member import has done with each row',
    access: 'memberships:read',
    params: idParams,
    response: dataOf(reportView),
    handle: async ({ db }, { params }) => streamReport(db, await readImport(db, params.id)),
  }),
  fileRoute({
    path: '/v1/exports/members',
    summary: 'Download members as CSV or JSON',
    access: 'memberships:read',
    query: memberExportOptions,
    mediaType: 'text/csv',
    handle: async (context, { query }) => ({
      fileName: `members-${localDate(context.now, (await context.site()).timeZone)}.${query.format}`,
      mediaType: query.format === 'json' ? 'application/json' : undefined,
      content: membersAsFile(context, importer.directory, query),
    }),
  }),
];
