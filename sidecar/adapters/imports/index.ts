import { retiredKeysSubscriber } from '../../modules/licensing/index.ts';
import type { Feature } from '../../platform/feature.ts';
import { exportRoute } from './csv/export-route.ts';
import { statementRoute } from './statements/import-statement.ts';

export { FIELDS as CSV_FIELDS } from './csv/columns.ts';
export { DATE_ORDERS } from './csv/dates.ts';
export { type CsvOptions, importCsv } from './csv/import-csv.ts';
export { csvLines } from './csv/spreadsheet-text.ts';
export { licensesAsCsv } from './csv/write-licenses.ts';
export { fluentCartFilesDir, importFluentCart } from './fluentcart/import-fluentcart.ts';
export { importStatement, statementOptions } from './statements/import-statement.ts';

export const importsFeature = (): Feature => ({
  routes: [exportRoute, statementRoute],
  outbox: { retired_keys: retiredKeysSubscriber },
});
