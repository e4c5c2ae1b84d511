import type { Migrations } from '../../platform/database/migrate.ts';
import { createContractTables } from './contracts/tables.ts';
import { createDocumentTables } from './documents/tables.ts';
import { createEnvironmentTables } from './environments/tables.ts';
import { createServiceTables } from './records/tables.ts';
import { createRequestTables } from './requests/tables.ts';

export const serviceMigrations: Migrations = {
  '0019_services': async (db) => {
    await createEnvironmentTables(db);
    await createServiceTables(db);
    await createContractTables(db);
    await createDocumentTables(db);
    await createRequestTables(db);
  },
};
