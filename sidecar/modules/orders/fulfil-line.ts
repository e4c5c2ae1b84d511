import type { Change } from '../../platform/context.ts';
import { findProduct, isBundle, unknownProducts } from '../catalog/index.ts';
import {
  adoptEntitlement,
  amendEntitlement,
  applyTrigger,
  createEntitlement,
  isRevoked,
  isTakenBack,
  type Provisioner,
  provisionEntitlement,
  type Trigger,
} from '../entitlements/index.ts';
import { lockBilled, lockContinued } from './find-continued.ts';
import type { ContinuationKind, OrderLine } from './snapshot.ts';
import type { StoredLine } from './tables.ts';
import { lockWonBack } from './win-back.ts';

export const PRODUCT_UNMAPPED = 'product.unmapped';
export const ORDER_WITHOUT_EMAIL = 'order.email_missing';
export const SOLD_AS_NEW = 'order.sold_as_new';

export interface PaidOrder {
  id: number;
  ref: string;
  customerId: number | null;
  organizationId: number | null;
  billingEntity: string | null;
  paidAt: Date;
  /** What the order's state does to an entitlement. */
  trigger: Trigger;
  /** How the snapshot's time compares with the latest one before it. */
  age: 'newer' | 'same' | 'older';
}

interface Sale {
  order: PaidOrder;
  line: OrderLine;
  stored: StoredLine;
}

export const bought = ({ productId, variationId, title, quantity }: OrderLine) => ({
  product_id: productId,
  variation_id: variationId,
  title,
  quantity,
});

const triggerOf = ({ order, line, stored }: Sale) =>
  line.isRefunded || stored.refunded ? 'order_refunded' : order.trigger;

// The buyer is not told of a refund or cancellation that came before Gatehouse knew of the order.
const FIRST_SEEN = { details: { first_seen: true } };

async function adoptImported(change: Change, provisioners: Provisioner[], sale: Sale): Promise<boolean> {
  const { order, line, stored } = sale;
  const adopted = await adoptEntitlement(change, { ...bought(line), order_ref: order.ref, order_line_id: stored.id });
  if (!adopted) return false;
  await change.db.updateTable('gh_order_lines').set({ adopted: 1 }).where('id', '=', stored.id).execute();
  await applyTrigger(change, provisioners, adopted, triggerOf(sale), FIRST_SEEN);
  return true;
}

async function markContinued({ db }: Change, { stored }: Sale, id: number, kind: ContinuationKind): Promise<true> {
  await db
    .updateTable('gh_order_lines')
    .set({ continued_entitlement_id: id, continues_as: kind })
    .where('id', '=', stored.id)
    .execute();
  return true;
}

async function continueEarlier(change: Change, sale: Sale): Promise<boolean> {
  const { db } = change;
  const { order, line } = sale;
  if (!line.continues) return false;
  const { kind } = line.continues;
  // Another variation of a bundle holds other products, which the old keys cannot become.
  const product = await findProduct(db, line.productId);
  if (kind !== 'renewal' && product && isBundle(product)) return false;

  const candidates = await lockContinued(db, order.ref, line, line.continues);
  const isOwed = triggerOf(sale) !== 'order_refunded';
  const usable = candidates.find((candidate) => !isRevoked(candidate));
  // It joins one that was taken back as if it had been reported first, and is passed on from there.
  const fallback = candidates.find(isTakenBack) ?? (isOwed ? undefined : candidates[0]);
  const continued = usable ? await lockBilled(db, usable, line) : fallback;
  return continued !== undefined && markContinued(change, sale, continued.id, kind);
}

/** A new subscription to what its holder had, and let end, takes up the same entitlement. */
async function winBack(change: Change, provisioners: Provisioner[], sale: Sale): Promise<boolean> {
  const { order, line } = sale;
  const ended = line.continues || !line.subscriptionRef ? undefined : await lockWonBack(change.db, order, line);
  if (!ended) return false;
  const isAlike = ended.variation_id === line.variationId;
  const product = await findProduct(change.db, line.productId);
  if (!isAlike && product && isBundle(product)) return false;
  const because = `Order ${order.ref} took it up again.`;
  if (ended.quantity !== line.quantity)
    await amendEntitlement(change, provisioners, ended, { quantity: line.quantity }, { because });
  return markContinued(change, sale, ended.id, isAlike ? 'renewal' : 'switch');
}

interface NewSale {
  order: Pick<PaidOrder, 'ref' | 'customerId' | 'organizationId' | 'billingEntity' | 'paidAt'>;
  stored: StoredLine;
  item: ReturnType<typeof bought>;
  trigger: Trigger;
  wasToContinue: boolean;
  heirOf?: number;
  customClass?: OrderLine['class'];
}

export async function entitle(change: Change, provisioners: Provisioner[], sale: NewSale) {
  const { order, item, stored } = sale;
  const product = await findProduct(change.db, item.product_id);
  if (product?.ignored) return undefined;
  const created = await createEntitlement(change, {
    ...item,
    class: product?.class ?? sale.customClass ?? 'ORD',
    customer_id: order.customerId,
    organization_id: order.organizationId,
    billing_entity: order.billingEntity,
    subscription_ref: stored.subscription_ref,
    order_ref: order.ref,
    order_line_id: stored.id,
    heir_of: sale.heirOf,
    starts_at: order.paidAt,
  });
  const entitlement = await provisionEntitlement(
    change,
    provisioners,
    await applyTrigger(change, provisioners, created, sale.trigger, FIRST_SEEN),
  );

  const data = { title: item.title, order: order.ref, code: entitlement.code };
  for (const product_id of await unknownProducts(change.db, created)) {
    await change.publish(PRODUCT_UNMAPPED, { ...data, product_id }, String(product_id));
  }
  if (sale.wasToContinue && entitlement.status === 'active') await change.publish(SOLD_AS_NEW, data);
  if (order.customerId === null) await change.publish(ORDER_WITHOUT_EMAIL, { order: order.ref }, order.ref);
  return entitlement;
}

/** A line that can neither take over an imported entitlement nor continue an earlier one gets its own. */
export async function fulfilLine(change: Change, provisioners: Provisioner[], sale: Sale): Promise<void> {
  if ((await adoptImported(change, provisioners, sale)) || (await continueEarlier(change, sale))) return;
  if (await winBack(change, provisioners, sale)) return;
  const { line } = sale;
  const wasToContinue = line.continues !== undefined;
  const sold = { item: bought(line), customClass: line.class, trigger: triggerOf(sale) };
  await entitle(change, provisioners, { ...sale, ...sold, wasToContinue });
}
