import type { Provisioner } from '../../modules/entitlements/index.ts';
import type { DownloadTokens } from '../../modules/licensing/index.ts';
import type { Feature } from '../../platform/feature.ts';
import { licenseReadRoutes } from './admin/license-read-routes.ts';
import { licenseWriteRoutes } from './admin/license-write-routes.ts';
import { licenseSettingsRoutes } from './admin/settings-routes.ts';
import { siteRoutes } from './admin/site-routes.ts';
import { downloadsRoute } from './portal/downloads-route.ts';
import { portalRoutes } from './portal/routes.ts';

export { fluentCartDialect } from './public/dialect.ts';
export { licenseCallPaths } from './public/openapi.ts';
export { renewalUrl } from './public/site-actions.ts';
export { downloadLicensePackage, downloadLink } from './public/update-actions.ts';

export const fluentCartFeature = (provisioners: Provisioner[], tokens: DownloadTokens): Feature => ({
  routes: [
    ...licenseSettingsRoutes,
    ...licenseReadRoutes(tokens),
    ...licenseWriteRoutes(provisioners),
    ...siteRoutes,
    ...portalRoutes,
    downloadsRoute(tokens),
  ],
});
export * from './store/index.ts';
