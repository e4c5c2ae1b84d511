import type { Provisioner } from '../../../modules/entitlements/index.ts';
import type { Feature } from '../../../platform/feature.ts';
import { recordOrderReport, recordSubscriptionReport } from './record-report.ts';

export { fluentCartStore } from './records.ts';

/** The plugin's hooks store their reports under these kinds. */
export const fluentCartStoreFeature = (provisioners: Provisioner[]): Feature => ({
  inbox: {
    'fluentcart.order': (change, payload) => recordOrderReport(change, provisioners, payload),
    'fluentcart.subscription': (change, payload) => recordSubscriptionReport(change, provisioners, payload),
  },
});
