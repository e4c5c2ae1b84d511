import { addPeriod, type Period } from '../../../shared/calendar.ts';
import type { Change } from '../../platform/context.ts';
import { amendEntitlement, lockEntitlementsOfOrder, type Provisioner } from '../entitlements/index.ts';
import { findOrder } from './find-order.ts';
import { laterPaymentsOf } from './lines.ts';

interface Billing {
  subscriptionRef: string;
  /** The time that the order paid for. */
  period: Period;
  /** Without a variation, any. */
  items: Array<{ product_id: number; variation_id?: number }>;
}

/** For a subscription that is learnt of after the order that began it: its lines end up as if the order had named it. */
export async function billLinesBy(change: Change, provisioners: Provisioner[], orderRef: string, billing: Billing) {
  const { subscriptionRef: subscription_ref, period, items } = billing;
  const lines = ((await findOrder(change.db, orderRef))?.lines ?? []).filter(
    (line) =>
      line.subscription_ref === null &&
      items.some(
        ({ product_id, variation_id = line.variation_id }) =>
          product_id === line.product_id && variation_id === line.variation_id,
      ),
  );
  for (const line of lines) {
    await change.db
      .updateTable('gh_order_lines')
      .set({ subscription_ref, period_unit: period.unit, period_value: period.value })
      .where('id', '=', line.id)
      .execute();
    const sold = (await lockEntitlementsOfOrder(change.db, orderRef)).find(
      ({ order_line_id }) => order_line_id === line.id,
    );
    if (!sold) continue;
    const keepsDate = line.adopted === 1 || (await laterPaymentsOf(change.db, sold.id)).length > 0;
    const expires_at = keepsDate ? sold.expires_at : addPeriod(sold.starts_at, period, (await change.site()).timeZone);
    const because = `Subscription ${subscription_ref} bills it.`;
    await amendEntitlement(change, provisioners, sold, { subscription_ref, expires_at }, { because });
  }
}
