import type { Provisioner } from '../../modules/entitlements/index.ts';
import type { Feature } from '../../platform/feature.ts';
import { recordOrderReport, recordProductReport, recordSubscriptionReport, resumeOrder } from './record-report.ts';
import { RESUME_JOB } from './subscriptions/waiting-orders.ts';
import { type WebhookDependencies, webhookRoute } from './webhook.ts';

export { woocommerceQuoteShop } from './quote-shop.ts';
export { woocommerceStore } from './records.ts';
export { woocommercePrice } from './shop-price.ts';
export { woocommerceMigrations } from './tables.ts';

/** Webhooks and the plugin's hooks store their reports under the same kinds. */
export const woocommerceFeature = (provisioners: Provisioner[], webhook: WebhookDependencies): Feature => ({
  routes: [webhookRoute(webhook)],
  inbox: {
    'woocommerce.order': (change, payload) => recordOrderReport(change, provisioners, payload),
    'woocommerce.subscription': (change, payload) => recordSubscriptionReport(change, provisioners, payload),
    'woocommerce.product': recordProductReport,
  },
  jobs: { [RESUME_JOB]: (change, payload) => resumeOrder(change, provisioners, payload) },
});
