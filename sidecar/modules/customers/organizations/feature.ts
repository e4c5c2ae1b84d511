import type { Feature } from '../../../platform/feature.ts';
import { invitationMail } from './invitation-mail.ts';
import { acceptanceRoutes, invitationRoutes } from './invitation-routes.ts';
import { memberRoutes } from './member-routes.ts';
import { portalRoutes } from './portal-routes.ts';
import { sellerRoutes } from './seller-routes.ts';
import { PORTAL, SELLER } from './sides.ts';

export const organizationsFeature = (): Feature => ({
  routes: [
    ...sellerRoutes,
    ...portalRoutes,
    ...[SELLER, PORTAL].flatMap((side) => [...memberRoutes(side), ...invitationRoutes(side)]),
    ...acceptanceRoutes,
  ],
  messages: [invitationMail],
});
