import type { Feature } from '../../../platform/feature.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import { saleRoutes } from './routes.ts';

export { BUNDLE_REFUSAL } from '../products/save-settings.ts';
export { moveLicenseOf, renewLicensesOf } from './admin-steps.ts';
export { PAYMENT_UNUSED } from './follow-payments.ts';
export { licenseHistoriesOf, subscriptionRefOf } from './history.ts';
export { offerFor, offerView, upgradeUrl } from './offers.ts';
export { licenseSalesMigrations } from './tables.ts';
export { hasUpgrades } from './upgrade-paths.ts';

export const licenseSalesFeature = (provisioners: Provisioner[]): Feature => ({ routes: saleRoutes(provisioners) });
