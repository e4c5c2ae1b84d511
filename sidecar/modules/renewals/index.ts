import type { Provisioner } from '../entitlements/index.ts';
import { renewalProvisioner } from './provisioner.ts';

export { renewalsFeature } from './feature.ts';
export { openRenewalUrl } from './offer.ts';
export { renewalMigrations } from './tables.ts';

export const renewalProvisioners: Provisioner[] = [renewalProvisioner];
export { planRenewals } from './in-bulk.ts';
export { OBSTACLES, obstacleTo } from './offer.ts';
