import { dataOf } from '../../../shared/schemas.ts';
import type { Feature } from '../../platform/feature.ts';
import type { FileStore } from '../../platform/file-store.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { readRoute, writeRoute } from '../../platform/http/route.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { licenseRoutes } from './licenses/routes.ts';
import { licensingOptions, readLicensingOptions, saveLicensingOptions } from './options.ts';
import { waitingLicenseJobs } from './products/issue-waiting-licenses.ts';
import { releaseRoutes } from './releases/routes.ts';
import { publishLicensingDefaults } from './rules.ts';

const optionRoutes = [
  readRoute({
    path: '/v1/settings/licensing',
    summary: 'Show the store-wide licensing options',
    access: 'licenses:read',
    response: dataOf(licensingOptions),
    handle: async ({ db }) => ({ data: await readLicensingOptions(db) }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/settings/licensing',
    summary: 'Replace the store-wide licensing options',
    access: 'licenses:write',
    body: jsonBody(licensingOptions),
    response: dataOf(licensingOptions),
    async handle(change, { body }) {
      const data = await saveLicensingOptions(change, body);
      await publishLicensingDefaults(change.db);
      return { data };
    },
  }),
];

export const licensingFeature = (provisioners: Provisioner[], files: FileStore): Feature => ({
  routes: [...licenseRoutes(provisioners), ...releaseRoutes(files), ...optionRoutes],
  jobs: waitingLicenseJobs(provisioners),
});
