import { z } from 'zod';
import type { Provisioner } from '../../modules/entitlements/index.ts';
import { findOrder, importedEntitlementsOf, type OrderSnapshot, recordOrder } from '../../modules/orders/index.ts';
import { claimStoreOrder } from '../../modules/quotes/index.ts';
import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import { validate } from '../../platform/validate.ts';
import { metaValue } from '../wordpress/index.ts';
import { instantOf, refOf } from './fields.ts';
import { toSnapshot, type WooOrder, wooOrder } from './order.ts';
import { recordProduct, wooProduct } from './product.ts';
import { withSubscriptions } from './subscriptions/billed-lines.ts';
import { mirrorSubscription, recordRenewalBill } from './subscriptions/record-subscription.ts';
import { type Family, familyOf } from './subscriptions/relations.ts';
import { wooSubscription } from './subscriptions/subscription.ts';
import { completeSwitches } from './subscriptions/switches.ts';
import {
  awaitedSubscription,
  findWaiting,
  keepWaiting,
  mayBeWinBack,
  stopWaiting,
  UNNAMED,
  wakeWaiting,
} from './subscriptions/waiting-orders.ts';
import { TURN_SETTING } from './tables.ts';
import { followWalletCredit } from './wallet-credit.ts';

/** What the plugin sends along with an order. No sale is refused over a product that cannot be read. */
const companions = z.object({
  subscriptions: z.array(wooSubscription).max(500).optional(),
  /** The orders that began or switched those subscriptions, oldest first. */
  earlier: z.array(wooOrder).max(500).default([]),
  products: z.array(wooProduct).catch([]),
});

const resumeJob = z.object({ digest: z.string(), is_overdue: z.boolean().default(false) });

/** An order and its subscription have no row in common, and each would miss the other if they were applied at once. */
const takeTurn = ({ db }: Change) =>
  db.selectFrom('gh_settings').select('name').where('name', '=', TURN_SETTING).forUpdate().execute();

async function recordWithFamily(change: Change, provisioners: Provisioner[], snapshot: OrderSnapshot, family: Family) {
  const wasPaid = family.switches.size > 0 && (await findOrder(change.db, snapshot.ref))?.paid_at;
  await recordOrder(change, provisioners, await withSubscriptions(change.db, snapshot, family));
  if (snapshot.state === 'paid' && !wasPaid) await completeSwitches(change, provisioners, snapshot, family);
  for (const subscription of family.begun) await wakeWaiting(change, subscription);
}

/** An imported licence stands for the order that sold it. */
async function recordEarlier(change: Change, provisioners: Provisioner[], order: WooOrder, seenAt: Date) {
  const snapshot = toSnapshot(order, seenAt);
  if (!snapshot.paidAt || (await importedEntitlementsOf(change.db, snapshot.ref)).length > 0) return;
  await recordWithFamily(change, provisioners, snapshot, await familyOf(change.db, order));
}

export async function recordOrderReport(change: Change, provisioners: Provisioner[], payload: unknown): Promise<void> {
  const order = validate(wooOrder, payload, 'order');
  const { subscriptions, earlier, products } = validate(companions, payload, 'order');
  const snapshot = toSnapshot(order, change.now);
  const { seenAt, state } = snapshot;
  await takeTurn(change);
  for (const product of products) await recordProduct(change, product, seenAt);
  for (const subscription of subscriptions ?? []) await mirrorSubscription(change, provisioners, subscription, seenAt);

  if (state !== 'unpaid') {
    const quoteToken = metaValue(order.meta_data, '_gatehouse_quote');
    if (quoteToken) await claimStoreOrder(change, quoteToken, snapshot);
    const family = await familyOf(change.db, order);
    const showsPayment = state !== 'cancelled' || snapshot.paidAt !== undefined;
    for (const link of showsPayment ? earlier : []) await recordEarlier(change, provisioners, link, seenAt);
    // The plugin sends all that there is to know, so only a webhook has anything to wait for.
    const mayWait = showsPayment && !subscriptions;
    const awaited = mayWait ? await awaitedSubscription(change.db, family, false) : undefined;
    const isWebhook = order.is_paid === undefined;
    if (awaited || (mayWait && isWebhook && (await mayBeWinBack(change, snapshot, family))))
      await keepWaiting(change, order, awaited ?? UNNAMED);
    else await recordWithFamily(change, provisioners, snapshot, family);
  }
  await recordRenewalBill(change, provisioners, order, snapshot);
  await followWalletCredit(change, order, seenAt);
}

export async function resumeOrder(change: Change, provisioners: Provisioner[], payload: unknown): Promise<void> {
  const { digest, is_overdue } = resumeJob.parse(payload);
  await takeTurn(change);
  const order = await findWaiting(change.db, digest);
  if (!order) return;
  const family = await familyOf(change.db, order);
  const awaited = await awaitedSubscription(change.db, family, is_overdue);
  if (awaited && is_overdue) {
    const problem = `Order ${refOf(order.id)} is paid, and waits for subscription ${awaited}, which has never been reported.`;
    throw new Refusal(
      409,
      'subscription_unknown',
      `${problem} Check that the plugin is active, and save the subscription.`,
    );
  }
  if (awaited) return;
  await stopWaiting(change.db, digest);
  await recordWithFamily(change, provisioners, toSnapshot(order, change.now), family);
}

export async function recordSubscriptionReport(change: Change, provisioners: Provisioner[], payload: unknown) {
  const subscription = validate(wooSubscription, payload, 'subscription');
  await takeTurn(change);
  await mirrorSubscription(change, provisioners, subscription, instantOf(subscription.date_modified_gmt) ?? change.now);
}

export async function recordProductReport(change: Change, payload: unknown): Promise<void> {
  const product = validate(wooProduct, payload, 'product');
  await takeTurn(change);
  await recordProduct(change, product);
}
