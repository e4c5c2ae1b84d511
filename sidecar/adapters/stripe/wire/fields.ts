import { z } from 'zod';
import { currencyDecimals } from '../../../../shared/money.ts';
import { recordId, wholeNumber } from '../../../../shared/schemas.ts';
import { buyerEmail, label } from '../../../modules/orders/index.ts';
import { sha256 } from '../../../platform/crypto.ts';

// What is read from Stripe's objects is stored as JSON, so it keeps Stripe's units and a released field keeps its name.

export const optional = <Schema extends z.ZodType>(schema: Schema) =>
  schema.nullish().transform((value) => value ?? undefined);

export const stripeId = z.string().regex(/^[^\s/]{1,90}$/, 'must be an id of at most 90 characters');

/** A field that holds an id, or the whole object when it was expanded. */
export const idOf = optional(z.union([stripeId, z.object({ id: stripeId }).transform(({ id }) => id)]));

export const refOf = (id: string) => `stripe:${id}`;
export const idIn = (ref: string) => ref.slice('stripe:'.length);

const YEAR_9000 = 221_845_392_000;
export const seconds = wholeNumber(0, YEAR_9000);
export const dateOf = (unixSeconds: number) => new Date(unixSeconds * 1000);

export const amount = z
  .int()
  .nullish()
  .transform((value) => value ?? 0);
export const currency = z
  .string()
  .regex(/^[a-z]{3}$/i, 'must be a currency code')
  .toUpperCase();

export const listOf = <Item extends z.ZodType>(item: Item) =>
  optional(z.object({ data: z.array(item).max(1000), has_more: z.boolean().default(false) }));

/** Where Stripe counts in other units than ISO 4217. */
const STRIPE_DECIMALS: Record<string, number> = { ISK: 2, UGX: 2, MGA: 0 };

function rescale(value: bigint, from: number, to: number): bigint {
  return (value * 10n ** BigInt(to)) / 10n ** BigInt(from);
}

const stripeDecimals = (code: string) => STRIPE_DECIMALS[code] ?? currencyDecimals(code);

export const fromStripeAmount = (value: number, code: string) =>
  rescale(BigInt(value), stripeDecimals(code), currencyDecimals(code));

export const toStripeAmount = (value: bigint, code: string) =>
  Number(rescale(value, currencyDecimals(code), stripeDecimals(code)));

/** Rounded down to what Stripe can charge or refund. In a currency with three decimals, the last must be 0. */
export function chargeable(value: bigint, code: string): number {
  const units = toStripeAmount(value, code);
  return stripeDecimals(code) === 3 ? units - (units % 10) : units;
}

/** The least that `chargeable` does not round down to nothing. */
export function smallestStep(code: string): bigint {
  return stripeDecimals(code) === 3 ? 10n : fromStripeAmount(1, code) || 1n;
}

export const rawMetadata = z.record(z.string(), z.unknown()).catch({});

export interface ProductKey {
  product_id: number;
  variation_id: number;
}

/** What an object's metadata says. Each key may have the prefix `gatehouse_`, and a senseless value is dropped. */
export function readMetadata(raw: Record<string, unknown>) {
  const read = <Value>(key: string, schema: z.ZodType<Value>) =>
    schema.safeParse(raw[`gatehouse_${key}`] ?? raw[key]).data;
  const product_id = read('product_id', recordId);
  const wooId = read('woocommerce_order_id', recordId);
  const storeKey = raw.order_key ?? raw.fct_ref_id;
  return {
    product: product_id ? { product_id, variation_id: read('variation_id', wholeNumber(0)) ?? 0 } : undefined,
    price: read('price', stripeId),
    quantity: read('quantity', wholeNumber(1, 1_000_000)),
    code: read('entitlement_code', label(32))?.toUpperCase() || undefined,
    order: wooId
      ? `woocommerce:${wooId}`
      : read('order', z.string().regex(/^(woocommerce|fluentcart|gatehouse):\d{1,15}$/)),
    orderToken: read('order_token', z.string().max(64)),
    /** The token of a payment that Gatehouse asked for through its gateway. */
    payment: z.string().min(1).max(64).safeParse(raw.gatehouse_payment).data,
    organizationId: read('organization_id', recordId),
    email: buyerEmail.parse(raw.gatehouse_email),
    /** A store's own gateway made the object, and that store reports the sale. A session may not name the order yet. */
    isStores: Boolean(
      storeKey ||
        (raw.site_url && (raw.order_id || raw.payment_type)) ||
        raw.checkout_type === 'adaptive_pricing_checkout',
    ),
    storeFingerprint: typeof storeKey === 'string' ? sha256(storeKey) : undefined,
  };
}
export type Metadata = ReturnType<typeof readMetadata>;

export const metadata = rawMetadata.transform(readMetadata);

/** A price, or a plan as the oldest versions have it. */
export const price = optional(
  z.union([
    stripeId.transform((id) => ({ id, metadata: undefined, nickname: '', unit_amount: 0, recurring: undefined })),
    z.object({
      id: stripeId,
      metadata,
      nickname: label(),
      unit_amount: amount,
      recurring: optional(z.object({ interval: label(10), interval_count: z.int().catch(1) })),
    }),
  ]),
);

/** One thing that a session, an invoice or a subscription charges for. */
export interface Item {
  price: string | undefined;
  /** What the price's own metadata names. */
  product?: ProductKey;
  title: string;
  quantity: number;
  amount: number;
  kind: 'once' | 'recurring' | 'proration';
  period?: { start: number; end: number };
}

export const quantity = optional(z.int().min(0)).transform((value) => value ?? 1);

/** Of a field in the SDK's answers, which holds an id or the whole object. */
export const idFrom = (field: string | { id: string }) => (typeof field === 'string' ? field : field.id);

export const expanded = <Whole extends object>(field: string | Whole | null | undefined) =>
  typeof field === 'string' ? undefined : (field ?? undefined);
