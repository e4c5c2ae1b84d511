import { sql } from 'kysely';
import { z } from 'zod';
import { findEntitlement } from '../../../modules/entitlements/index.ts';
import {
  currentStanding,
  hasUpgrades,
  licenseView,
  type NamedLicense,
  presentLicense,
} from '../../../modules/licensing/index.ts';
import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { errorCode } from '../../../platform/errors.ts';
import { renewalUrl } from '../public/site-actions.ts';

const STATUSES = { valid: 'active', expired: 'expired', invalid: 'disabled' } as const;

const shared = licenseView.pick({
  license_key: true,
  expiration_date: true,
  variation_id: true,
  activation_count: true,
  limit: true,
  product_id: true,
  created_at: true,
});

export const portalLicense = shared.extend({
  status: z.enum(STATUSES).describe('Active through the grace period'),
  title: z.string(),
  subtitle: z.string(),
  renewal_url: z.string().describe('Empty until the expiry date has passed'),
  has_upgrades: z.boolean(),
  order: z.object({ uuid: z.string() }),
});

/** FluentCart's screens link to an order by its uuid. Another store's order is named like `woocommerce:12`. */
async function orderUuid(db: Db, { entitlement_id, order_id }: NamedLicense): Promise<string> {
  const ref = (await findEntitlement(db, entitlement_id))?.order_ref ?? '';
  if (!ref.startsWith('fluentcart:')) return ref;
  try {
    const { rows } = await sql<{
      uuid: string;
    }>`select uuid from ${sql.table('wp_fct_orders')} where id = ${order_id}`.execute(db);
    return rows[0]?.uuid ?? ref;
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return ref;
    throw error;
  }
}

export async function presentToCustomer(
  context: Context,
  license: NamedLicense,
): Promise<z.infer<typeof portalLicense>> {
  const { db, now } = context;
  const view = presentLicense(now, license);
  return {
    ...shared.parse(view),
    status: STATUSES[await currentStanding(context, license)],
    title: license.product_title,
    subtitle: license.variation_title,
    renewal_url: view.status === 'expired' ? renewalUrl((await context.site()).url, license.license_key) : '',
    has_upgrades: await hasUpgrades(db, license),
    order: { uuid: await orderUuid(db, license) },
  };
}
