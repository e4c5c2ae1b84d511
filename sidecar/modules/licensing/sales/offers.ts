import { z } from 'zod';
import type { Context, Site } from '../../../platform/context.ts';
import { findProduct, productPage } from '../../catalog/index.ts';
import { findEntitlement } from '../../entitlements/index.ts';
import { selectLicenses } from '../licenses/queries.ts';
import { currentStanding } from '../licenses/standing.ts';
import { upgradesOf } from './upgrade-paths.ts';

/** The buyer's link that leads to a choice of upgrades. */
export const upgradeUrl = ({ url }: Site, key: string) =>
  `${url}/?fluent-cart=upgrade_license&license_key=${encodeURIComponent(key)}`;

/** Anyone who holds the key gets this, so it says what to buy and nothing about who bought. */
export const offerView = z.union([
  z.object({ refused: z.enum(['unknown', 'disabled', 'lifetime', 'lapsed', 'no_upgrades']) }),
  z.object({
    entitlement_code: z.string(),
    product_id: z.number(),
    product_title: z.string(),
    product_url: z.string(),
    variation_id: z.number(),
    quantity: z.number(),
    subscription_id: z.number().nullable().describe('A subscription that may still be charging for the licence'),
    renews_automatically: z
      .literal(true)
      .optional()
      .describe('Set while a subscription is known to be charging for it'),
    upgrades: z.array(z.object({ id: z.number(), title: z.string() })),
  }),
]);

/** What a renewal or upgrade link should put in the cart. A bundle's key is renewed by renewing the bundle. */
export async function offerFor(
  context: Context,
  kind: 'renewal' | 'upgrade',
  key: string,
): Promise<z.infer<typeof offerView>> {
  const { db } = context;
  const license = await selectLicenses(db).where('license_key', '=', key).executeTakeFirst();
  const entitlement = license && (await findEntitlement(db, license.entitlement_id));
  if (!license || !entitlement) return { refused: 'unknown' };
  const standing = await currentStanding(context, license);
  if (standing === 'invalid') return { refused: 'disabled' };
  if (kind === 'renewal' && license.expires_at === null) return { refused: 'lifetime' };
  const upgrades = kind === 'upgrade' ? await upgradesOf(db, license) : [];
  if (kind === 'upgrade' && upgrades.length === 0) return { refused: 'no_upgrades' };
  if (kind === 'upgrade' && standing === 'expired') return { refused: 'lapsed' };

  const { code, product_id, variation_id, quantity, title } = entitlement;
  const product = await findProduct(db, product_id);
  return {
    entitlement_code: code,
    product_id,
    product_title: product?.title ?? title,
    product_url: await productPage(context, product_id, product?.url ?? null),
    variation_id: license.product_id === product_id ? license.variation_id : variation_id,
    quantity,
    subscription_id: standing === 'valid' ? license.subscription_id : null,
    ...(standing === 'valid' && entitlement.renewal === 'automatic' && { renews_automatically: true }),
    upgrades,
  };
}
