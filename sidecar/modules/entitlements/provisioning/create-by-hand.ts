import { z } from 'zod';
import {
  emailAddress,
  entitlementClass,
  recordId,
  requiredText,
  text,
  wholeNumber,
} from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { findProduct } from '../../catalog/index.ts';
import { ensureCustomer, findOrganization } from '../../customers/index.ts';
import { expiryField, readExpiry } from '../admin-routes.ts';
import { createEntitlement } from '../create-entitlement.ts';
import { provisionEntitlement } from '../provision-entitlement.ts';
import type { Provisioner } from '../provisioner.ts';
import type { Entitlement } from '../tables.ts';
import { saveProgress } from './progress.ts';

export const newEntitlement = z.strictObject({
  class: entitlementClass.optional().describe("Default: the product's, or else ORD"),
  product_id: recordId.optional(),
  variation_id: wholeNumber(0).optional().describe("Default: the product's first"),
  title: requiredText(255).optional().describe('Needed without a product'),
  quantity: wholeNumber(1, 100_000).default(1),
  organization_id: recordId.nullish(),
  email: emailAddress.optional().describe("The buyer's address"),
  first_name: text(255).optional(),
  last_name: text(255).optional(),
  billing_entity: requiredText(40).optional(),
  expires_at: expiryField.optional().describe("Like 2030-01-31, or null for never. Default: by the product's terms"),
});
type Input = z.infer<typeof newEntitlement>;

async function readGoods(db: Db, input: Input) {
  if (input.product_id === undefined) {
    if (!input.title) throw invalidField('product_id', 'is required, unless there is a title');
    if (input.variation_id) throw invalidField('variation_id', 'needs a product_id');
    return { class: input.class ?? 'ORD', product_id: 0, variation_id: 0, title: input.title };
  }
  const product = await findProduct(db, input.product_id);
  if (!product)
    throw invalidField('product_id', `is not a known product; add it with PUT /v1/products/${input.product_id}`);
  const ids = product.variations.map(({ id }) => id);
  const variation_id = input.variation_id ?? ids[0] ?? 0;
  if (!ids.includes(variation_id))
    throw invalidField('variation_id', `must be a variation of product ${product.id}: ${ids.join(', ')}`);
  return {
    class: input.class ?? product.class,
    product_id: product.id,
    variation_id,
    title: input.title ?? product.title,
  };
}

/** An entitlement without an order. It is provisioned by the same policy as one that was sold. */
export async function createByHand(change: Change, provisioners: Provisioner[], input: Input): Promise<Entitlement> {
  const { db, now } = change;
  const { organization_id, email, quantity, billing_entity } = input;
  const goods = await readGoods(db, input);
  if (organization_id && !(await findOrganization(db, organization_id)))
    throw invalidField('organization_id', 'is not a known organization');
  const expires_at = await readExpiry(change, input.expires_at ?? null);
  if (expires_at && expires_at <= now) throw invalidField('expires_at', 'must be in the future');

  const buyer = email && { email, firstName: input.first_name, lastName: input.last_name };
  const customer_id = buyer ? await ensureCustomer(change, buyer) : null;
  const holder = { customer_id, organization_id, billing_entity };
  const entitlement = await createEntitlement(change, { ...goods, ...holder, quantity, starts_at: now, expires_at });
  await saveProgress(db, entitlement, {
    is_classified: Number(input.class !== undefined),
    keeps_date: Number(input.expires_at !== undefined),
  });
  return provisionEntitlement(change, provisioners, entitlement);
}
