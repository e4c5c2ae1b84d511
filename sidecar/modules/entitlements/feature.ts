import type { Feature } from '../../platform/feature.ts';
import { adminRoutes } from './admin-routes.ts';
import type { Provisioner } from './provisioner.ts';
import { reviewFeature } from './review.ts';
import { readRoutes } from './routes.ts';
import { timelineRoute } from './timeline/route.ts';

export const entitlementsFeature = (provisioners: Provisioner[]): Feature => ({
  ...reviewFeature(provisioners),
  routes: [...readRoutes(provisioners), ...adminRoutes(provisioners), timelineRoute(provisioners)],
});
