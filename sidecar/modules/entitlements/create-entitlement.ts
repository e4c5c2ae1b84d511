import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import { reserveCodes } from './codes.ts';
import { ACTIVE } from './lifecycle.ts';
import { lockEntitlement } from './queries.ts';
import type { Entitlement } from './tables.ts';
import { presentEntitlement } from './view.ts';

export type NewEntitlement = Pick<
  Entitlement,
  'class' | 'customer_id' | 'product_id' | 'variation_id' | 'title' | 'quantity' | 'starts_at'
> &
  Partial<
    Pick<
      Entitlement,
      | 'order_ref'
      | 'order_line_id'
      | 'organization_id'
      | 'billing_entity'
      | 'subscription_ref'
      | 'expires_at'
      | 'heir_of'
    >
  >;

/** The entitlement starts active and holds nothing until it is provisioned. */
export async function createEntitlement(change: Change, input: NewEntitlement): Promise<Entitlement> {
  const { db, now } = change;
  const [code] = (await reserveCodes(change, input.class, 1)) as [string];
  const row = {
    ...input,
    ...ACTIVE,
    code,
    provisioning: 'waiting',
    quiet_until: change.isSilent ? now : null,
    review_at: now,
    created_at: now,
    updated_at: now,
  } as const;
  const entitlement = await lockEntitlement(db, await insertedId(db.insertInto('gh_entitlements').values(row)));
  await change.audit('entitlement.created', `entitlement:${row.code}`, { order: entitlement.order_ref });
  await change.publish('entitlement.created', { entitlement: presentEntitlement(change.now, entitlement) });
  return entitlement;
}
