import type { Period } from '../../../../shared/calendar.ts';
import { type Entitlement, isRevoked, lockEntitlement } from '../../../modules/entitlements/index.ts';
import {
  type Continuation,
  entitlementsPaidBy,
  importedEntitlementsOf,
  type OrderLine,
  type OrderSnapshot,
} from '../../../modules/orders/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { refOf } from '../fields.ts';
import { everBilled } from './known-subscriptions.ts';
import { billingPeriod, daysBetween, firstPeriod, NO_TIME } from './periods.ts';
import type { Family } from './relations.ts';
import type { WooSubscription } from './subscription.ts';

/** What a line means for subscriptions. */
interface Billing {
  /** The one that bills it from now on. */
  by: WooSubscription | undefined;
  period: Period | undefined;
  /** The one under which its product may be held already. */
  under: WooSubscription;
  kind: Continuation['kind'];
  variationId: number;
}

const sells = (subscription: WooSubscription, { productId }: OrderLine, variationId?: number) =>
  everBilled(subscription).some(
    ({ product_id, variation_id }) => product_id === productId && variation_id === (variationId ?? variation_id),
  );

function billingOf(family: Family, line: OrderLine, paidAt: Date): Billing | undefined {
  const { begun, continued, renews, resubscribes, switches } = family;
  const { variationId } = line;
  const started = begun.find((one) => sells(one, line, variationId)) ?? begun.find((one) => sells(one, line));
  const [renewed, ended, change] = [continued.get(renews), continued.get(resubscribes), switches.get(line.id)];
  const switched = continued.get(change?.subscriptionId);

  if (renewed) return { by: renewed, period: billingPeriod(renewed), under: renewed, kind: 'renewal', variationId };
  if (change && switched) {
    const replaced = everBilled(switched).find(({ id }) => id === change.replacedItemId);
    const moved = change.nextPaymentAt ? daysBetween(paidAt, change.nextPaymentAt) : NO_TIME;
    const period = started ? firstPeriod(started) : moved;
    const before = replaced?.variation_id ?? variationId;
    return { by: started ?? switched, period, under: switched, kind: 'replacement', variationId: before };
  }
  if (ended && sells(ended, line)) {
    // Resubscribing within time that is paid for already is stored as a trial to its end.
    const period = started?.trial_end_date_gmt ? NO_TIME : billingPeriod(started ?? ended);
    return { by: started, period, under: ended, kind: 'renewal', variationId };
  }
  return started && { by: started, period: firstPeriod(started), under: started, kind: 'renewal', variationId };
}

/** What the subscription or the order that began it has paid for. */
export async function lockHeldUnder(db: Db, { id, parent_id }: WooSubscription): Promise<Entitlement[]> {
  const ids = new Set([
    ...(await entitlementsPaidBy(db, 'subscription_ref', refOf(id))),
    ...(await importedEntitlementsOf(db, refOf(parent_id))).map((imported) => imported.id),
  ]);
  const held = [];
  for (const entitlementId of [...ids].sort((a, b) => a - b)) held.push(await lockEntitlement(db, entitlementId));
  return held;
}

/** `taken` has the entitlements that the order's other lines continue. */
async function continuationOf(db: Db, orderRef: string, line: OrderLine, billing: Billing, taken: Set<number>) {
  const { under, kind, variationId } = billing;
  const held = (await lockHeldUnder(db, under)).filter(({ order_ref }) => order_ref !== orderRef);
  const ofProduct = held.filter(({ id, product_id }) => product_id === line.productId && !taken.has(id));
  const usable = ofProduct.filter((entitlement) => !isRevoked(entitlement));
  const match = usable.find(({ variation_id }) => variation_id === variationId) ?? usable[0] ?? ofProduct[0];
  if (match) {
    taken.add(match.id);
    return { kind, of: { code: match.code } };
  }
  // An imported bundle is held as its items.
  const parentRef = refOf(under.parent_id);
  const mayBeBundle =
    kind === 'renewal' && parentRef !== orderRef && (await importedEntitlementsOf(db, parentRef)).length > 0;
  return mayBeBundle ? { kind, of: { orderRef: parentRef, variationId } } : undefined;
}

/**
 * Says of each line which subscription bills it, for how long, and what it continues. Whichever of a subscription's
 * orders is recorded first gives the entitlement, and the others extend it.
 */
export async function withSubscriptions(db: Db, snapshot: OrderSnapshot, family: Family): Promise<OrderSnapshot> {
  const [lines, taken] = [[] as OrderLine[], new Set<number>()];
  for (const line of snapshot.lines) {
    const billing = billingOf(family, line, snapshot.paidAt ?? snapshot.seenAt);
    const continues = billing && (await continuationOf(db, snapshot.ref, line, billing, taken));
    // A renewal order can have a line that was added to it alone.
    if (!billing || (family.renews && !continues && !sells(billing.under, line))) {
      lines.push(line);
      continue;
    }
    // The mark of an upgrade link is copied to every renewal order.
    const marked = line.continues && family.renews ? { ...line.continues, kind: billing.kind } : line.continues;
    // The period is today's. Before a switch it may have been another, and that time is over.
    const isOutdated = billing.kind === 'renewal' && Number(line.id) < (billing.by?.last_switched_item_id ?? 0);
    // So is that of a first order which comes after a renewal.
    const isOvertaken = continues && family.begun.includes(billing.under);
    lines.push({
      ...line,
      continues: continues ?? marked,
      subscriptionRef: billing.by && refOf(billing.by.id),
      isTrial:
        Boolean(billing.by?.trial_end_date_gmt) && billing.by === billing.under && family.begun.includes(billing.under),
      period: isOutdated || isOvertaken ? NO_TIME : billing.period,
    });
  }
  return { ...snapshot, lines };
}
