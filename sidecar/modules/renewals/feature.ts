import { z } from 'zod';
import { dataOf, text, wholeNumber } from '../../../shared/schemas.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { plainRoute } from '../../platform/http/route.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { type Billers, FOLLOW_SUBSCRIPTION, followSubscription } from '../orders/index.ts';
import { adminAlerts } from './admin-alerts.ts';
import { adminRoutes } from './admin-routes.ts';
import { autoRenewFeature } from './auto-renew.ts';
import { customerMessages } from './customer-messages.ts';
import { endSubscriptions } from './end-subscriptions.ts';
import { linkOffer, linkOfferView } from './offer.ts';
import { portalRoutes } from './portal-routes.ts';

const offerRoute = (data: DataAccess) =>
  plainRoute({
    method: 'POST',
    path: '/v1/plugin/renewal-offer',
    summary: "Say what an entitlement's renewal link should put in the cart",
    access: 'plugin:write',
    body: jsonBody(z.object({ token: text(192), variation_id: wholeNumber(0).nullish() })),
    response: dataOf(linkOfferView),
    handle: async ({ body }) => ({ data: await linkOffer(data.read(), body.token, body.variation_id ?? undefined) }),
  });

export function renewalsFeature({
  provisioners,
  billers,
  data,
}: {
  provisioners: Provisioner[];
  billers: Billers;
  data: DataAccess;
}): Feature {
  const autoRenew = autoRenewFeature(provisioners, data);
  return {
    routes: [...adminRoutes(provisioners), ...portalRoutes(provisioners), offerRoute(data)],
    messages: [...customerMessages, ...adminAlerts],
    outbox: { ...autoRenew.outbox, billers: endSubscriptions(provisioners, billers, data) },
    jobs: {
      ...autoRenew.jobs,
      async [FOLLOW_SUBSCRIPTION](change, payload) {
        await followSubscription(change, provisioners, z.object({ ref: z.string() }).parse(payload).ref);
      },
    },
  };
}
