import { z } from 'zod';
import { dataOf, requiredText } from '../../../../shared/schemas.ts';
import * as ledger from '../../../modules/ledger/index.ts';
import type { Change } from '../../../platform/context.ts';
import { Refusal, SetupError } from '../../../platform/errors.ts';
import { writeRoute } from '../../../platform/http/route.ts';
import { uploadBody } from '../../../platform/http/upload.ts';
import { readStatement } from './read-statement.ts';

const MAX_FILE_BYTES = 50 * 1024 * 1024;

export const statementOptions = z.strictObject({
  float: ledger.floatName,
  asset: ledger.assetCode,
  ...ledger.periodFields,
  reference_column: requiredText(200).optional(),
  amount_column: requiredText(200).optional(),
  decimal: z.enum(['point', 'comma']).optional().describe('For a file whose amounts do not show it'),
  encoding: requiredText(40).optional().describe('For a file that is not UTF-8 or UTF-16, such as windows-1252'),
});

export async function importStatement(change: Change, path: string, options: z.infer<typeof statementOptions>) {
  const asset = ledger.requireAsset(await ledger.readAssets(change.db), options.asset);
  const period = await ledger.readPeriod(change, options);
  const rows = await readStatement(path, asset, options).catch((error) => {
    throw error instanceof SetupError ? new Refusal(422, 'invalid_statement', error.message) : error;
  });
  return ledger.addStatement(change, { float: options.float, asset, ...period }, rows);
}

export const statementRoute = writeRoute({
  method: 'POST',
  path: '/v1/ledger/statements',
  summary: "Keep a provider's CSV statement, and check a float account against it",
  access: 'ledger:write',
  errors: ledger.ledgerErrors,
  query: statementOptions,
  body: uploadBody({ mediaType: 'text/csv', maxBytes: MAX_FILE_BYTES, inspect: async () => undefined }),
  status: 201,
  response: dataOf(ledger.checkedStatementView),
  handle: async (change, { body, query }) => ({
    data: await ledger.presentChecked(change, await importStatement(change, body.path, query)),
  }),
});
