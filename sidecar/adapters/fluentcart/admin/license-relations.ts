import { formatGmt } from '../../../../shared/calendar.ts';
import { findProduct } from '../../../modules/catalog/index.ts';
import { findCustomer } from '../../../modules/customers/index.ts';
import { findEntitlement } from '../../../modules/entitlements/index.ts';
import { listActivations, type NamedLicense, subscriptionRefOf } from '../../../modules/licensing/index.ts';
import { findOrder, findSubscription, laterPaymentsOf, storeIdOf } from '../../../modules/orders/index.ts';
import type { Db } from '../../../platform/database/tables.ts';

async function customer(db: Db, { customer_id }: NamedLicense) {
  const found = customer_id === null ? undefined : await findCustomer(db, customer_id);
  if (!found) return null;
  return {
    ...found,
    full_name: `${found.first_name} ${found.last_name}`.trim(),
    created_at: formatGmt(found.created_at),
  };
}

async function product(db: Db, { product_id }: NamedLicense) {
  const found = await findProduct(db, product_id);
  if (!found) return null;
  const variants = found.variations.map(({ id, title }) => ({ id, post_id: product_id, variation_title: title }));
  return { ID: product_id, post_title: found.title, post_name: found.slug, variants };
}

const productVariant = async (_db: Db, { variation_id, product_id, variation_title }: NamedLicense) => ({
  id: variation_id,
  post_id: product_id,
  variation_title,
});

async function presentOrder(db: Db, ref: string) {
  const found = await findOrder(db, ref);
  if (!found) return null;
  return {
    id: storeIdOf(ref),
    ref,
    created_at: formatGmt(found.paid_at ?? found.created_at),
    status: found.state,
    currency: found.currency,
    total_amount: found.total,
    order_items: found.lines.map(({ id, product_id, variation_id, title, quantity, total }) => ({
      id,
      post_id: product_id,
      object_id: variation_id,
      title,
      quantity,
      line_total: total,
    })),
    // Addresses stay with the store.
    billing_address: null,
    shipping_address: null,
  };
}

async function order(db: Db, license: NamedLicense) {
  const ref = (await findEntitlement(db, license.entitlement_id))?.order_ref;
  return ref ? presentOrder(db, ref) : null;
}

/** All that paid for the licence, oldest first. `prev_orders` are those from before its latest upgrade. */
export async function orderHistory(db: Db, license: NamedLicense) {
  const payments = await laterPaymentsOf(db, license.entitlement_id);
  const sale = await order(db, license);
  const orders = sale ? [{ ...sale, type: 'payment' }] : [];
  let upgradedAt = 0;
  for (const { orderRef, kind, isVoid } of payments) {
    const later = await presentOrder(db, orderRef);
    if (kind !== 'renewal' && !isVoid) upgradedAt = orders.length;
    if (later) orders.push({ ...later, type: kind === 'renewal' ? kind : 'upgrade' });
  }
  return { orders, prev_orders: orders.slice(0, upgradedAt) };
}

/** Null also for an imported licence's subscription, until the store next reports it. */
export async function subscriptionOf(db: Db, license: NamedLicense) {
  const entitlement = await findEntitlement(db, license.entitlement_id);
  const ref = entitlement && (await subscriptionRefOf(db, entitlement, license));
  const found = ref ? await findSubscription(db, ref) : undefined;
  if (!found) return null;
  return {
    id: license.subscription_id,
    parent_order_id: storeIdOf(found.order_ref),
    status: found.status,
    billing_interval: found.billing_interval,
    next_billing_date: found.next_billing_at && formatGmt(found.next_billing_at),
  };
}

async function activations(db: Db, { id: license_id }: NamedLicense) {
  return (await listActivations(db, license_id)).map(
    ({ address, server_version, platform_version, created_at, last_seen_at, ...activation }) => ({
      ...activation,
      status: 'active',
      created_at: formatGmt(created_at),
      last_seen_at: last_seen_at && formatGmt(last_seen_at),
      site: { id: activation.site_id, site_url: address, server_version, platform_version },
    }),
  );
}

/** What FluentCart's models load beside a licence. */
export const RELATIONS = { customer, product, product_variant: productVariant, order, activations };

const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

type Loader = (db: Db, license: NamedLicense) => Promise<unknown>;

// Labels do not exist here.
const LISTED: Record<string, Loader> = {
  ...RELATIONS,
  productVariant,
  subscription: subscriptionOf,
  labels: async () => [],
};

const countOf =
  (load: Loader): Loader =>
  async (db, license) =>
    [(await load(db, license)) ?? []].flat().length;

const LOADERS = new Map([
  ...Object.entries(LISTED),
  ...Object.entries(LISTED).map(([name, load]) => [`${name}Count`, countOf(load)] as const),
]);
export const RELATION_NAMES = [...LOADERS.keys()];

/** A relation always comes whole, so `product:ID,post_title` and `activations.site` name no more than it. */
export const withoutParts = (relations: string) =>
  relations
    .replace(/:.*/s, '')
    .replace(/(?<=activations)\.site\b|(?<=order)\.order_items\b|(?<=product)\.variants\b/g, '');

export async function loadRelations(db: Db, license: NamedLicense, names: string[]): Promise<Record<string, unknown>> {
  const loaded: Record<string, unknown> = {};
  for (const name of new Set(names)) loaded[snakeCase(name)] = await LOADERS.get(name)?.(db, license);
  return loaded;
}
