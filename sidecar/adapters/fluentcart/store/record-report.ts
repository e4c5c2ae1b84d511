import { z } from 'zod';
import type { Provisioner } from '../../../modules/entitlements/index.ts';
import { importedEntitlementsOf, recordBill, recordOrder, recordSubscription } from '../../../modules/orders/index.ts';
import type { Change } from '../../../platform/context.ts';
import { validate } from '../../../platform/validate.ts';
import { type FluentOrder, fluentOrder, toSnapshot } from './order.ts';
import { refreshSoldProduct } from './products.ts';
import { billOf, type FluentSubscription, fluentSubscription, gmtDate, refOf, toSubscription } from './subscription.ts';

const orderReport = z.object({
  seen_at: gmtDate,
  order: fluentOrder,
  /** The order that it renews or upgrades, then the one before that, and so on. */
  earlier: z.array(fluentOrder).max(50).default([]),
});

const subscriptionReport = z.object({ seen_at: gmtDate, subscription: fluentSubscription });

/** Oldest first, so that a renewal always finds its licence. An imported licence stands for all that came before it. */
async function ordersToRecord({ db }: Change, order: FluentOrder, earlier: FluentOrder[]): Promise<FluentOrder[]> {
  const orders: FluentOrder[] = [];
  for (const link of [order, ...earlier]) {
    const isImported = (await importedEntitlementsOf(db, refOf(link.id))).length > 0;
    if (link === order || !isImported) orders.unshift(link);
    if (isImported) break;
  }
  return orders;
}

async function mirror(change: Change, provisioners: Provisioner[], subscription: FluentSubscription, seenAt: Date) {
  await recordSubscription(change, provisioners, toSubscription(subscription, seenAt));
  const bill = billOf(subscription, seenAt);
  // An old failure that a backfill comes upon must not start a suspension today.
  if (bill && (bill.state === 'paid' || !change.isSilent)) await recordBill(change, provisioners, bill);
}

export async function recordOrderReport(change: Change, provisioners: Provisioner[], payload: unknown): Promise<void> {
  const { seen_at = change.now, order, earlier } = validate(orderReport, payload, 'report');
  for (const link of await ordersToRecord(change, order, earlier)) {
    const snapshot = toSnapshot(link, seen_at);
    if (snapshot.state === 'unpaid') continue;
    for (const id of new Set(snapshot.lines.map(({ productId }) => productId))) await refreshSoldProduct(change, id);
    await recordOrder(change, provisioners, snapshot);
    if (link.subscription) await mirror(change, provisioners, link.subscription, seen_at);
  }
}

export async function recordSubscriptionReport(change: Change, provisioners: Provisioner[], payload: unknown) {
  const { seen_at = change.now, subscription } = validate(subscriptionReport, payload, 'report');
  await mirror(change, provisioners, subscription, seen_at);
}
