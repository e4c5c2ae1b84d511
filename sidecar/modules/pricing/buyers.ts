import { z } from 'zod';
import { emailAddress, recordId, text } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import { findCustomer, findOrganization, ownerOf } from '../customers/index.ts';
import { billingEntityId, type Party } from './billing-entities.ts';

/** Who a cart or a quote is for, and who sells. */
export const partyFields = z.strictObject({
  email: emailAddress.optional().describe("The buyer's. Default: that of the organization's owner"),
  first_name: text(255).optional(),
  last_name: text(255).optional(),
  organization_id: recordId.nullish(),
  billing_address: text(500).optional().describe("Printed under the buyer's name"),
  billing_entity: billingEntityId.nullish(),
});
type PartyInput = z.infer<typeof partyFields>;

export async function buyerEmailOf(db: Db, { email, organization_id }: PartyInput): Promise<string | undefined> {
  if (!organization_id) return email;
  if (!(await findOrganization(db, organization_id)))
    throw invalidField('organization_id', 'is not a known organization');
  return email ?? (await ownerOf(db, organization_id))?.email;
}

export async function buyerOf(db: Db, customerId: number, input: PartyInput): Promise<Party> {
  const customer = await findCustomer(db, customerId);
  const organization = input.organization_id ? await findOrganization(db, input.organization_id) : undefined;
  const person = `${input.first_name ?? customer?.first_name} ${input.last_name ?? customer?.last_name}`.trim();
  return {
    name: organization?.name ?? person,
    address: input.billing_address ?? '',
    tax_id: organization?.tax_id ?? '',
    email: customer?.email ?? '',
    notes: '',
  };
}
