import type Stripe from 'stripe';
import { z } from 'zod';
import { emailAddress, httpUrl, recordId, requiredText, wholeNumber } from '../../../../shared/schemas.ts';
import { findProduct } from '../../../modules/catalog/index.ts';
import { ensureCustomer, findOrganization, organizationOfBuyer } from '../../../modules/customers/index.ts';
import { findEntitlementByCode, isRevoked } from '../../../modules/entitlements/index.ts';
import type { Change, DataAccess } from '../../../platform/context.ts';
import { sha256 } from '../../../platform/crypto.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { type Accounts, askingStripe } from '../accounts.ts';
import { selectPrices } from '../prices.ts';
import { currency, stripeId } from '../wire/fields.ts';
import { customersOf, ensureStripeCustomer, forgetStripeCustomer } from './customers.ts';
import { resolveAccount } from './resolve-account.ts';

export const checkoutInput = z.strictObject({
  product_id: recordId,
  variation_id: wholeNumber(0).default(0),
  price: stripeId.optional().describe('Needed unless exactly one price of the account is mapped to the variation'),
  quantity: wholeNumber(1, 999_999).default(1),
  email: emailAddress,
  organization_id: recordId.optional(),
  entitlement_code: requiredText(32).toUpperCase().optional().describe('The entitlement that the payment renews'),
  account: requiredText(40)
    .optional()
    .describe("An account's name or billing entity. Default: the X-Middag-Company header"),
  currency: currency.optional().describe("Helps to choose the account. Default: the organization's preferred one"),
  success_url: httpUrl,
  cancel_url: httpUrl.optional(),
});
type Input = z.infer<typeof checkoutInput>;

export async function requireVariation(
  db: Db,
  { product_id, variation_id }: Pick<Input, 'product_id' | 'variation_id'>,
) {
  const product = await findProduct(db, product_id);
  if (!product) throw invalidField('product_id', 'is not a known product');
  const ids = product.variations.map(({ id }) => id);
  if (!(ids.length > 0 ? ids : [0]).includes(variation_id))
    throw invalidField('variation_id', 'is not a variation of the product');
}

export async function channelsOf(db: Db, productId: number): Promise<string[]> {
  const rows = await db
    .selectFrom('gh_stripe_channels')
    .select('account')
    .where('product_id', '=', productId)
    .orderBy('account')
    .execute();
  return rows.map(({ account }) => account);
}

async function priceIn(db: Db, account: string, { price, product_id, variation_id }: Input): Promise<string> {
  if (price) {
    const mapped = await selectPrices(db, account).where('price', '=', price).executeTakeFirst();
    if (!mapped || (mapped.product_id === product_id && mapped.variation_id === variation_id)) return price;
    throw invalidField('price', 'is mapped to another product or variation');
  }
  const [only, another] = await selectPrices(db, account)
    .where((eb) => eb.and({ product_id, variation_id }))
    .execute();
  if (only && !another) return only.price;
  throw invalidField(
    'price',
    `is required: ${only ? 'several prices are' : 'none is'} mapped to this variation in the account ${account}`,
  );
}

/** Everything that can be settled without Stripe. */
async function plan(change: Change, accounts: Accounts, input: Input) {
  const { db } = change;
  await requireVariation(db, input);
  if (input.entitlement_code) {
    const renewed = await findEntitlementByCode(db, input.entitlement_code);
    if (renewed?.product_id !== input.product_id || isRevoked(renewed))
      throw invalidField('entitlement_code', 'must be of a renewable entitlement to the product');
    if (renewed.renewal === 'automatic') throw invalidField('entitlement_code', 'is already renewed by a subscription');
  }
  const customerId = await ensureCustomer(change, { email: input.email });
  const organizationId = await organizationOfBuyer(db, customerId, input.organization_id);
  if (input.organization_id && organizationId !== input.organization_id)
    throw invalidField('organization_id', 'must be of an organization for which this buyer may order');

  const organization = organizationId ? await findOrganization(db, organizationId) : undefined;
  const holder = organization ? `organization:${organization.id}` : `customer:${customerId}`;
  const { account, step } = resolveAccount(accounts.all, {
    override: input.account,
    channels: await channelsOf(db, input.product_id),
    customerIn: (await customersOf(db, holder)).map((row) => row.account),
    taxId: organization?.tax_id,
    currency: input.currency ?? organization?.preferred_currency,
  });
  const isInvoiced = (await findProduct(db, input.product_id))?.class === 'ORD';
  return { account, step, holder, organization, isInvoiced, price: await priceIn(db, account.name, input) };
}

/** With this metadata, the events that follow need no look-up. */
function sessionOf(
  input: Input,
  price: Stripe.Price,
  organization_id: number | undefined,
  isInvoiced: boolean,
): Stripe.Checkout.SessionCreateParams {
  const { product_id, variation_id, quantity, email, entitlement_code, success_url, cancel_url } = input;
  const facts = Object.entries({
    product_id,
    variation_id,
    price: price.id,
    quantity,
    email,
    organization_id,
    entitlement_code,
  });
  const metadata = Object.fromEntries(
    facts.flatMap(([key, value]) => (value === undefined ? [] : [[`gatehouse_${key}`, String(value)]])),
  );
  const mode = price.recurring
    ? ({ mode: 'subscription', subscription_data: { metadata } } as const)
    : ({ mode: 'payment', ...(isInvoiced && { invoice_creation: { enabled: true } }) } as const);
  return { ...mode, line_items: [{ price: price.id, quantity }], metadata, success_url, cancel_url };
}

const isMissingCustomer = (error: unknown) => {
  const { code, param } = error as Stripe.errors.StripeError;
  return code === 'resource_missing' && param === 'customer';
};

export async function openCheckout(
  data: DataAccess,
  accounts: Accounts,
  input: Input,
  caller: { actor: string; idempotencyKey?: string },
) {
  const { actor, idempotencyKey } = caller;
  const { account, step, holder, organization, isInvoiced, price } = await data.change(actor, (change) =>
    plan(change, accounts, input),
  );
  const stripe = await accounts.clientOf(account);
  const { db } = data.read();
  const key = { holder, account: account.name };

  async function create(session: Stripe.Checkout.SessionCreateParams, mayStartOver: boolean) {
    const customer = await ensureStripeCustomer(db, stripe, key, {
      email: input.email,
      name: organization?.name ?? '',
    });
    const options = idempotencyKey
      ? { idempotencyKey: sha256(JSON.stringify([actor, idempotencyKey, customer])) }
      : undefined;
    try {
      const { id, url } = await stripe.checkout.sessions.create({ ...session, customer }, options);
      return {
        id,
        url,
        customer,
        price,
        account: account.name,
        billing_entity: account.billingEntity,
        resolved_by: step,
      };
    } catch (error) {
      if (!mayStartOver || !isMissingCustomer(error)) throw error;
      await forgetStripeCustomer(db, key, customer);
      return create(session, false);
    }
  }

  return askingStripe(stripe, async () =>
    create(sessionOf(input, await stripe.prices.retrieve(price), organization?.id, isInvoiced), true),
  );
}
