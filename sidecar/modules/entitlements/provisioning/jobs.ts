import { z } from 'zod';
import type { Handlers } from '../../../platform/work/handlers.ts';
import { bundlesHolding, PRODUCT_MAPPED } from '../../catalog/index.ts';
import { provisionEntitlement } from '../provision-entitlement.ts';
import type { Provisioner } from '../provisioner.ts';
import { lockEntitlement, selectEntitlements } from '../queries.ts';
import { RETRY_PROVISIONING } from './failures.ts';
import { progressOf } from './progress.ts';

const BATCH_SIZE = 50;

const named = z.object({ id: z.number() });
const mapped = z.object({ product_id: z.number(), after_id: z.number().default(0) });

export const provisioningJobs = (provisioners: Provisioner[]): Handlers['jobs'] => ({
  async [RETRY_PROVISIONING](change, payload) {
    const entitlement = await lockEntitlement(change.db, named.parse(payload).id);
    const { retry_at } = await progressOf(change.db, entitlement);
    // Another run may have succeeded meanwhile, or have set a later time.
    if (retry_at && retry_at <= change.now) await provisionEntitlement(change, provisioners, entitlement);
  },

  async [PRODUCT_MAPPED](change, payload) {
    const { product_id, after_id } = mapped.parse(payload);
    const batch = await selectEntitlements(change.db)
      .where('product_id', 'in', [product_id, ...(await bundlesHolding(change.db, product_id))])
      .where('provisioning', 'in', ['unmapped', 'awaiting_approval'])
      .where('status', '=', 'active')
      .where('id', '>', after_id)
      .orderBy('id')
      .limit(BATCH_SIZE)
      .forUpdate()
      .execute();
    for (const entitlement of batch) await provisionEntitlement(change, provisioners, entitlement);
    if (batch.length === BATCH_SIZE) await change.schedule(PRODUCT_MAPPED, { product_id, after_id: batch.at(-1)?.id });
  },
});
