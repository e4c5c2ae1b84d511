import type { Feature } from '../../platform/feature.ts';
import type { Provisioner } from './provisioner.ts';
import { provisioningJobs } from './provisioning/jobs.ts';
import { provisioningMessages } from './provisioning/messages.ts';
import { portalRoutes, type RequireOwn, sellerRoutes } from './provisioning/routes.ts';

/** Who holds an entitlement is known to the orders module, which depends on this one. */
export const provisioningFeature = (provisioners: Provisioner[], requireOwn: RequireOwn): Feature => ({
  routes: [...sellerRoutes(provisioners), ...portalRoutes(provisioners, requireOwn)],
  jobs: provisioningJobs(provisioners),
  messages: provisioningMessages,
});
