import { eddDialect, eddFeature, eddRenewalDialect } from './adapters/edd/index.ts';
import {
  fluentCartDialect,
  fluentCartFeature,
  fluentCartStore,
  fluentCartStoreFeature,
  licenseCallPaths,
} from './adapters/fluentcart/index.ts';
import { importsFeature } from './adapters/imports/index.ts';
import { pluginRoutes, withLicenseCalls } from './adapters/license-calls/index.ts';
import { connectPrzelewy24 } from './adapters/przelewy24/index.ts';
import { connectStripe } from './adapters/stripe/index.ts';
import { upstreamFeature } from './adapters/upstream/index.ts';
import {
  woocommerceFeature,
  woocommercePrice,
  woocommerceQuoteShop,
  woocommerceStore,
} from './adapters/woocommerce/index.ts';
import { pairWithWordPress, readSite, storeSweepFeature } from './adapters/wordpress/index.ts';
import { ownBilling } from './modules/billing/index.ts';
import { cartsFeature } from './modules/carts/index.ts';
import { catalogRoutes } from './modules/catalog/index.ts';
import { creditProvisioner, creditsFeature } from './modules/credits/index.ts';
import { customerRoutes, organizationsFeature } from './modules/customers/index.ts';
import { entitlementHierarchy, entitlementsFeature, provisioningFeature } from './modules/entitlements/index.ts';
import { feesFeature } from './modules/fees/index.ts';
import { attemptBillers, testGateway } from './modules/gateways/index.ts';
import { ledgerFeature } from './modules/ledger/index.ts';
import {
  createDownloadTokens,
  LicenseDesk,
  licenseProvisioner,
  licenseSalesFeature,
  licensingFeature,
  publishLicensingDefaults,
} from './modules/licensing/index.ts';
import { membershipFeatures, membershipProvisioner, planGroupsFeature } from './modules/memberships/index.ts';
import { notificationsFeature } from './modules/notifications/index.ts';
import { requireOwnEntitlement } from './modules/orders/index.ts';
import { paymentProvisioners, paymentsFeature } from './modules/payments/index.ts';
import { policyRoutes } from './modules/policies/index.ts';
import { portalRoutes } from './modules/portal/index.ts';
import { createPricer, pricingFeature } from './modules/pricing/index.ts';
import { quoteProvisioner, quotesFeature } from './modules/quotes/index.ts';
import { refundProvisioners, refundsFeature } from './modules/refunds/index.ts';
import { openRenewalUrl, renewalProvisioners, renewalsFeature } from './modules/renewals/index.ts';
import { serviceProvisioners, servicesFeature } from './modules/services/index.ts';
import { ensureSigningKey, signingFeature } from './modules/signing/index.ts';
import { findPrice, ownSubscriptions, priceList } from './modules/subscriptions/index.ts';
import { webhooksFeature } from './modules/webhooks/index.ts';
import { auditRoutes } from './platform/audit-routes.ts';
import { createAuthorizer } from './platform/auth/authorize.ts';
import { type Clock, systemClock } from './platform/clock.ts';
import type { Config } from './platform/config/config.ts';
import { openStorage } from './platform/config/storage-dir.ts';
import { createDataAccess } from './platform/data-access.ts';
import type { Db } from './platform/database/tables.ts';
import type { Feature } from './platform/feature.ts';
import { createApi } from './platform/http/api.ts';
import { clientFinder } from './platform/http/client-address.ts';
import { healthRoutes } from './platform/http/health.ts';
import { openApiRoute } from './platform/http/openapi.ts';
import type { Logger } from './platform/logger.ts';
import { sharedSecret } from './platform/settings.ts';
import { type TestClock, testClockRoutes } from './platform/test-clock.ts';
import { answerSweep, withErasableAnswers } from './platform/work/erase-answers.ts';
import { payloadSweep } from './platform/work/erase-payloads.ts';
import { type Handlers, idleSubscribers, subscribersOf } from './platform/work/handlers.ts';
import { createInbox } from './platform/work/inbox.ts';
import { workRoutes } from './platform/work/routes.ts';
import { Runner } from './platform/work/runner.ts';

/** The composition root: the one place that knows every module and adapter. */
export async function createApp(db: Db, config: Config, log: Logger, testClock?: TestClock) {
  const clock: Clock = testClock ?? systemClock;
  const files = await openStorage(db, config, log);
  const tokens = createDownloadTokens(await sharedSecret(db, 'download_secret'));
  const wordpress = await pairWithWordPress(db, config);

  // Filled in below: features need the inbox, which needs the runner, which runs the features' handlers.
  const handlers: Handlers = { inbox: {}, jobs: {}, outbox: {}, sweeps: {} };
  const data = createDataAccess({
    db,
    clock,
    readSite: (connection) => readSite(connection, config.publicUrl),
    applyFilter: wordpress.applyFilter,
    subscribersOf: (eventType, eventData) => subscribersOf(handlers, eventType, eventData),
    idleSubscribers: (context) => idleSubscribers(handlers, context),
    onQueued: (queue) => runner.wake(queue),
  });
  const runner: Runner = new Runner({ data, handlers, log });
  const inbox = createInbox(data, runner, log);
  const desk = new LicenseDesk(data, clock, log);
  await publishLicensingDefaults(db);
  await ensureSigningKey(data.read());
  const front = {
    dialects: [fluentCartDialect, eddDialect, eddRenewalDialect],
    services: { data, desk, tokens, files },
    relay: wordpress.relay,
    findClient: clientFinder(config.trustedProxies),
  };

  const { callPlugin, directory } = wordpress;
  // Renewals come after what they renew.
  const provisioners = [
    licenseProvisioner,
    ...serviceProvisioners,
    ...renewalProvisioners,
    ...paymentProvisioners,
    ...refundProvisioners,
    creditProvisioner,
    membershipProvisioner(directory),
    quoteProvisioner,
  ];
  const stripe = connectStripe({ provisioners, config, data, inbox, log });
  const przelewy24 = connectPrzelewy24({ config, data, log });
  const gateways = [...stripe.gateways, ...przelewy24.gateways, ...(testClock ? [testGateway] : [])];
  const price = createPricer(woocommercePrice);
  const { feature: subscriptions, endSubscription } = ownSubscriptions({
    ...{ data, log, provisioners, price, gateways },
    ...{ planChangers: stripe.planChangers, concurrency: config.gatewayConcurrency },
    findClient: clientFinder(config.trustedProxies),
    findAccount: (connection, email) => directory.accountIdOf(connection, email, { mustBeProven: true }),
  });
  const billing = ownBilling({
    data,
    provisioners,
    endSubscription,
    gateways: { ...stripe.billers, ...attemptBillers(gateways) },
  });
  const spine = { provisioners, billers: { ...wordpress.billers, ...stripe.billers, ...billing.billers }, data };
  const stores = [woocommerceStore, fluentCartStore];
  const features: Feature[] = [
    {
      routes: [...healthRoutes(db), ...auditRoutes, ...workRoutes],
      sweeps: { outbox_payloads: payloadSweep, keyed_answers: answerSweep },
    },
    { routes: testClock && testClockRoutes(testClock, () => desk.flush().then(() => runner.runDue())) },
    { routes: [...catalogRoutes, ...customerRoutes] },
    { routes: policyRoutes({ hierarchy: entitlementHierarchy, data, afterGlobalSave: publishLicensingDefaults }) },
    entitlementsFeature(provisioners),
    provisioningFeature(provisioners, requireOwnEntitlement),
    { routes: portalRoutes(provisioners) },
    organizationsFeature(),
    servicesFeature(files, data),
    renewalsFeature(spine),
    paymentsFeature(),
    refundsFeature(spine),
    pricingFeature(data, price),
    cartsFeature({ price, provisioners }),
    quotesFeature({ price, provisioners, data, shop: woocommerceQuoteShop(callPlugin) }),
    billing.feature,
    subscriptions,
    przelewy24.feature,
    feesFeature(data),
    ledgerFeature(data),
    creditsFeature(data),
    webhooksFeature({ data, privateRanges: config.webhookPrivateRanges }),
    stripe.feature,
    licensingFeature(provisioners, files),
    licenseSalesFeature(provisioners),
    ...membershipFeatures({ data, directory, provisioners, findPrice, renewalUrl: openRenewalUrl }),
    planGroupsFeature(data, directory, priceList),
    signingFeature(),
    fluentCartFeature(provisioners, tokens),
    fluentCartStoreFeature(provisioners),
    { routes: pluginRoutes(front) },
    eddFeature(),
    importsFeature({ data, directory }),
    woocommerceFeature(provisioners, { secret: config.woocommerceWebhookSecret, inbox }),
    storeSweepFeature({ stores, callPlugin, inbox }),
    upstreamFeature(data, config),
    wordpress.feature,
  ];
  const messages = features.flatMap((feature) => feature.messages ?? []);
  features.push(notificationsFeature({ sendMail: wordpress.sendMail, data, messages }));
  for (const feature of features) {
    Object.assign(handlers.inbox, feature.inbox);
    Object.assign(handlers.jobs, feature.jobs);
    Object.assign(handlers.outbox, feature.outbox);
    Object.assign(handlers.sweeps, feature.sweeps);
    handlers.workers = { ...handlers.workers, ...feature.workers };
  }

  const routes = features.flatMap((feature) => feature.routes ?? []).map(withErasableAnswers);
  const authorize = createAuthorizer(db, wordpress.forwardedUser);
  const api = createApi({ data, authorize, log }, [...routes, openApiRoute(routes, licenseCallPaths)]);
  return { handle: withLicenseCalls(front, log, api), runner, data, desk, provisioners, handlers, stores, callPlugin };
}
