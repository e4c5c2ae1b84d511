import { z } from 'zod';
import type { Message } from '../../../platform/message.ts';
import { findCustomer } from '../../customers/index.ts';
import { findEntitlementByCode } from '../../entitlements/index.ts';
import type { Directory } from '../directory.ts';
import { UNCLAIMED } from '../events.ts';
import { selectUnclaimed } from '../grants/queries.ts';

const toConfirm = (url: string) =>
  `There is an account with this address. To show that it is yours, set its password anew:\n${url}/wp-login.php?action=lostpassword`;

const toRegister = (url: string) =>
  `You need an account with this address. Register, and choose your password by the link that you are mailed:\n${url}/wp-login.php?action=register`;

export const unclaimedMail = (directory: Directory): Message => ({
  name: 'membership_unclaimed',
  event: UNCLAIMED,
  kind: 'critical',
  subject: 'One more step to open {{title}}',
  body: '{{greeting}}\n\n{{title}} is waiting for you. {{step}}\n\n{{site_name}}\n{{site_url}}',
  samples: { title: 'Pro membership', step: toConfirm('https://example.com') },
  async compose({ db, site }, data) {
    const entitlement = await findEntitlementByCode(db, z.object({ code: z.string() }).parse(data).code);
    if (entitlement?.status !== 'active') return undefined;
    const waiting = await selectUnclaimed(db).where('entitlement_id', '=', entitlement.id).executeTakeFirst();
    const customer = waiting?.customer_id && (await findCustomer(db, waiting.customer_id));
    if (!customer) return undefined;
    const step = (await directory.accountIdOf(db, customer.email, { mustBeProven: false })) ? toConfirm : toRegister;
    return {
      to: { email: customer.email, firstName: customer.first_name },
      values: { title: entitlement.title, step: step((await site()).url) },
    };
  },
});
