import type { Feature } from '../../platform/feature.ts';
import { attemptRoutes, Collector, stuckPaymentAlert } from '../gateways/index.ts';
import { balanceRoutes } from './balance/routes.ts';
import { FOR_BILLS } from './bills/collect.ts';
import { followAttempts } from './bills/follow-attempts.ts';
import { FOR_CARD, followCardPages } from './cards.ts';
import { unfinishedChanges } from './changes/at-biller.ts';
import { changeRoutes } from './changes/routes.ts';
import { FOR_CHECKOUT, followCheckouts } from './checkout/complete.ts';
import { takenBack } from './follow-refunds.ts';
import { buyRoutes } from './links/buy.ts';
import { changeLinkRoutes } from './links/change.ts';
import { payRoutes } from './links/pay.ts';
import { alerts } from './messages/alerts.ts';
import { lifecycleMessages } from './messages/lifecycle.ts';
import { paymentMessages } from './messages/payments.ts';
import { endOnRequest, processOnRequest } from './outside-requests.ts';
import type { Services } from './parts.ts';
import { groupRoutes } from './prices/groups.ts';
import { priceRoutes } from './prices/routes.ts';
import { lifecycleRoutes } from './routes/lifecycle.ts';
import { ownSubscriptionsRoute, readingRoutes } from './routes/reading.ts';
import { sellerRoutes } from './routes/seller.ts';
import { PORTAL, SELLER } from './routes/sides.ts';
import { billingRun } from './run/worker.ts';

export function ownSubscriptions(parts: Omit<Services, 'collector'> & { concurrency: number }) {
  const collector = new Collector({
    ...parts,
    purposes: {
      [FOR_BILLS]: (change, decided) => followAttempts(change, parts, decided),
      [FOR_CARD]: (change, decided) => followCardPages(change, parts, decided),
      [FOR_CHECKOUT]: (change, decided) => followCheckouts(change, parts, decided),
    },
  });
  const services = { ...parts, collector };
  const { jobs, outbox } = unfinishedChanges(services);
  const feature: Feature = {
    routes: [
      ...priceRoutes(parts.price),
      ...groupRoutes,
      ...sellerRoutes(services),
      ownSubscriptionsRoute,
      ...[SELLER, PORTAL].flatMap((side) => [
        ...readingRoutes(side),
        ...lifecycleRoutes(services, side),
        ...changeRoutes(services, side),
      ]),
      ...balanceRoutes(services),
      ...attemptRoutes(collector),
      ...buyRoutes(services),
      ...changeLinkRoutes(services),
      ...payRoutes(services),
    ],
    jobs,
    inbox: { 'subscription.process': processOnRequest(services) },
    outbox: { ...outbox, subscription_ends: takenBack(services) },
    workers: { billing: billingRun(services), payments: collector.worker },
    messages: [...paymentMessages, ...lifecycleMessages, ...alerts, stuckPaymentAlert],
  };
  return { feature, endSubscription: endOnRequest(services) };
}
