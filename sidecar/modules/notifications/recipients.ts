import type { MemberScope } from '../../../shared/members.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Audience } from '../../platform/message.ts';
import { customersAllowedIn, findCustomer } from '../customers/index.ts';
import { type Entitlement, findEntitlementByCode } from '../entitlements/index.ts';

export interface Recipient {
  /** Like `customer:12`. The admin's stays the same when their address is corrected. */
  key: string;
  email: string;
  firstName?: string;
  customerId?: number;
}

/** An organization in which nobody has the scope would hear nothing, so then the buyer is told. */
async function holdersOf(db: Db, { organization_id, customer_id }: Entitlement, scope: MemberScope): Promise<number[]> {
  const members =
    organization_id === null ? [] : await customersAllowedIn(db, organization_id, { scope, to: 'read' }).execute();
  if (members.length > 0) return members.map((member) => member.customer_id);
  return customer_id === null ? [] : [customer_id];
}

async function asRecipients(db: Db, customerIds: number[]): Promise<Recipient[]> {
  const recipients = [];
  for (const id of customerIds) {
    const found = await findCustomer(db, id);
    if (found)
      recipients.push({ key: `customer:${id}`, email: found.email, firstName: found.first_name, customerId: id });
  }
  return recipients;
}

/** The people meant, or just the one with the given key, and the entitlement whose policies apply to them. */
export async function resolveAudience(
  { db, site }: Context,
  to: Audience,
  onlyKey?: string,
): Promise<{ recipients: Recipient[]; entitlement?: Entitlement }> {
  const isWanted = (key: string) => onlyKey === undefined || key === onlyKey;
  if (to === 'admin' || 'email' in to) {
    const one = to === 'admin' ? { key: to, email: (await site()).adminEmail } : { key: `email:${to.email}`, ...to };
    return { recipients: isWanted(one.key) ? [one] : [] };
  }
  const entitlement = to.entitlementCode ? await findEntitlementByCode(db, to.entitlementCode) : undefined;
  const ids = 'customerId' in to ? [to.customerId] : entitlement ? await holdersOf(db, entitlement, to.scope) : [];
  const wanted = ids.filter((id) => isWanted(`customer:${id}`));
  return { recipients: await asRecipients(db, wanted), entitlement };
}
