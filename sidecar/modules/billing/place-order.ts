import { randomUUID } from 'node:crypto';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { openOrder } from '../orders/index.ts';
import { type Party, readSheet } from '../pricing/index.ts';
import { FEE_ITEMS_CREATED, ORDER_PLACED } from './events.ts';
import { type LinePlan, lockOwnOrder, ownRefOf } from './own-order.ts';
import { payOrder } from './pay-order.ts';

export interface Placement {
  /** Like `quote:3`. It also holds the coupons, and can have only one order. */
  origin: string;
  /** The order's own, which nothing else uses. */
  sheetId: number;
  plan: LinePlan[];
  renews?: string;
  buyer: Party;
  customer_id: number;
  organization_id: number | null;
  store_user_id: number | null;
  billing_entity: string | null;
}

/** Gives the order's reference. Follow it with `settleIfFree`. */
export async function placeOrder(change: Change, { origin, sheetId, plan, renews, buyer, ...holder }: Placement) {
  const { db } = change;
  const row = {
    token: randomUUID(),
    origin,
    renews,
    sheet_id: sheetId,
    buyer: JSON.stringify(buyer),
    plan: JSON.stringify(plan),
  };
  const id = await insertedId(db.insertInto('gh_own_orders').values(row));
  const ref = ownRefOf(id);
  const sheet = await readSheet(db, sheetId);
  const { currency, total_amount, fees } = sheet;
  await openOrder(change, { ref, fingerprint: undefined, currency, total: BigInt(total_amount) }, holder);
  await change.audit(ORDER_PLACED, `order:${ref}`, { origin });
  await change.publish(ORDER_PLACED, { order: ref, origin, currency, total_amount });
  if (fees.length > 0) await change.publish(FEE_ITEMS_CREATED, { order: { id, ref, ...sheet } });
  return ref;
}

export async function settleIfFree(change: Change, provisioners: Provisioner[], ref: string): Promise<void> {
  const own = await lockOwnOrder(change.db, ref);
  if (own.sheet.total_amount === 0) await payOrder(change, provisioners, own, { paidAt: change.now });
}
