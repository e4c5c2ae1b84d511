import { retiredKeysSubscriber } from '../../modules/licensing/index.ts';
import type { Importer } from '../../modules/memberships/index.ts';
import type { Feature } from '../../platform/feature.ts';
import { exportRoute } from './csv/export-route.ts';
import { memberRoutes } from './members/routes.ts';
import { statementRoute } from './statements/import-statement.ts';

export { FIELDS as CSV_FIELDS } from './csv/columns.ts';
export { DATE_ORDERS } from './csv/dates.ts';
export { type CsvOptions, importCsv } from './csv/import-csv.ts';
export { csvLines } from './csv/spreadsheet-text.ts';
export { licensesAsCsv } from './csv/write-licenses.ts';
export { fluentCartFilesDir, importFluentCart } from './fluentcart/import-fluentcart.ts';
export { MEMBER_FIELDS } from './members/columns.ts';
export { memberOptions } from './members/options.ts';
export { stageMembers } from './members/read-members.ts';
export { memberExportOptions, membersAsFile } from './members/write-members.ts';
export { importStatement, statementOptions } from './statements/import-statement.ts';

export const importsFeature = (members: Importer): Feature => ({
  routes: [exportRoute, statementRoute, ...memberRoutes(members)],
  outbox: { retired_keys: retiredKeysSubscriber },
});
