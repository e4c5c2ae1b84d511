import { z } from 'zod';
import type { Change } from '../../../platform/context.ts';
import type { Handlers } from '../../../platform/work/handlers.ts';
import { BUNDLE_SAVED } from '../../catalog/index.ts';
import { lockWaitingEntitlements, type Provisioner, provisionEntitlement } from '../../entitlements/index.ts';

const JOB = 'licensing.issue_waiting';
const BATCH_SIZE = 50;

const jobPayload = z.object({ product_id: z.number(), after_id: z.number().default(0) });

export function scheduleWaitingLicenses(change: Change, productId: number, afterId = 0): Promise<void> {
  return change.schedule(JOB, { product_id: productId, after_id: afterId });
}

/** Issues the keys of sales that came in before licensing was enabled for their product, or its bundle set up. */
export function waitingLicenseJobs(provisioners: Provisioner[]): Handlers['jobs'] {
  return {
    [BUNDLE_SAVED]: (change, payload) => scheduleWaitingLicenses(change, jobPayload.parse(payload).product_id),
    async [JOB](change, payload) {
      const { product_id, after_id } = jobPayload.parse(payload);
      const batch = await lockWaitingEntitlements(change.db, product_id, { afterId: after_id, limit: BATCH_SIZE });
      for (const entitlement of batch) await provisionEntitlement(change, provisioners, entitlement);
      if (batch.length === BATCH_SIZE) await scheduleWaitingLicenses(change, product_id, batch.at(-1)?.id);
    },
  };
}
