import { z } from 'zod';
import { daysAfter } from '../../../shared/calendar.ts';
import { formatMinorUnits } from '../../../shared/money.ts';
import type { Policies } from '../../../shared/policies/index.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findProduct, isBundle, productPage } from '../catalog/index.ts';
import { type Entitlement, findEntitlementByCode, givesAccess, isRevoked } from '../entitlements/index.ts';
import { firstPriceOf, isPaused } from '../orders/index.ts';
import { policiesOf } from '../policies/index.ts';
import { readToken, renewalUrl } from './link.ts';

/** Why an entitlement cannot be renewed by hand, with what its holder is told. */
export const OBSTACLES = {
  revoked: 'It was cancelled, and cannot be renewed.',
  lifetime: 'It never expires, so there is nothing to renew.',
  not_for_sale: 'It is not a product of the store, so it cannot be bought again.',
  subscribed: 'Its subscription renews it.',
  too_early: 'It cannot be renewed yet.',
};
export type Obstacle = keyof typeof OBSTACLES;
export const obstacle = z.enum(Object.keys(OBSTACLES) as [Obstacle]);

export const opensAt = ({ expires_at }: Entitlement, { renewal }: Policies) =>
  expires_at && daysAfter(expires_at, -renewal.early_renewal_days.value);

export async function obstacleTo(
  { db, now }: Context,
  entitlement: Entitlement,
  policies: Policies,
): Promise<Obstacle | undefined> {
  const hasAccess = givesAccess(now, entitlement, policies);
  if (isRevoked(entitlement)) return 'revoked';
  if (entitlement.expires_at === null) return 'lifetime';
  if (entitlement.product_id === 0) return 'not_for_sale';
  if ((hasAccess && entitlement.renewal === 'automatic') || (await isPaused(db, entitlement))) return 'subscribed';
  return hasAccess && now < (opensAt(entitlement, policies) ?? now) ? 'too_early' : undefined;
}

/** Undefined when the link would sell nothing now. */
export async function openRenewalUrl(context: Context, entitlement: Entitlement): Promise<string | undefined> {
  const refused = await obstacleTo(context, entitlement, await policiesOf(context.db, entitlement));
  return refused ? undefined : renewalUrl(context, entitlement);
}

export const priceView = z
  .object({ net: z.string(), gross: z.string(), quantity: z.number(), currency: z.string() })
  .nullable()
  .describe("What was first paid for that quantity, without and with tax. Null stands for the store's price today.");

export async function renewalPrice(
  db: Db,
  entitlement: Entitlement,
  { renewal }: Policies,
): Promise<z.infer<typeof priceView>> {
  const first = renewal.renewal_pricing.value === 'same' ? await firstPriceOf(db, entitlement) : undefined;
  if (!first) return null;
  const { net, tax, quantity, currency } = first;
  return { net: formatMinorUnits(net, currency), gross: formatMinorUnits(net + tax, currency), quantity, currency };
}

/** What a renewal may move to. Another variation of a bundle holds other products. */
export async function otherVariations(db: Db, { product_id, variation_id }: Entitlement) {
  const product = await findProduct(db, product_id);
  const variations = product && !isBundle(product) ? product.variations : [];
  return variations.filter(({ id }) => id !== variation_id).map(({ id, title }) => ({ id, title }));
}

/** Anyone who holds the link gets this, so it says what to buy and nothing about who bought. */
export const linkOfferView = z.union([
  z.object({ refused: z.union([obstacle, z.enum(['unknown_link', 'unknown_variation'])]) }),
  z.object({
    entitlement_code: z.string(),
    product_id: z.number(),
    product_url: z.string(),
    variation_id: z.number().describe('The one that it has now'),
    quantity: z.number(),
    price: priceView,
    allows_cheaper: z.boolean().describe('Whether the variation that is bought may cost less than the one it has'),
  }),
]);

/** What a renewal link should put in the cart. Only the shop knows today's prices. */
export async function linkOffer(
  context: Context,
  token: string,
  variationId: number | undefined,
): Promise<z.infer<typeof linkOfferView>> {
  const { db } = context;
  const link = await readToken(db, token);
  const entitlement = link && (await findEntitlementByCode(db, link.code));
  if (!link || !entitlement) return { refused: 'unknown_link' };
  const { code, product_id, variation_id, quantity, expires_at } = entitlement;
  const policies = await policiesOf(db, entitlement);
  const refused = await obstacleTo(context, entitlement, policies);
  // A reminder may come before the window opens, and its link must work.
  const isInvited = refused === 'too_early' && expires_at !== null && expires_at <= link.expiry;
  if (refused && !isInvited) return { refused };

  const isSwitch = variationId !== undefined && variationId !== variation_id;
  if (isSwitch && !(await otherVariations(db, entitlement)).some(({ id }) => id === variationId))
    return { refused: 'unknown_variation' };
  return {
    entitlement_code: code,
    product_id,
    product_url: await productPage(context, product_id, (await findProduct(db, product_id))?.url ?? null),
    variation_id,
    quantity,
    price: isSwitch ? null : await renewalPrice(db, entitlement, policies),
    allows_cheaper: !policies.renewal.block_downgrade_at_renewal.value,
  };
}
