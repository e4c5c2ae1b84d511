import { z } from 'zod';
import { localDate } from '../../../shared/calendar.ts';
import type { Context } from '../../platform/context.ts';
import type { Audience, Message } from '../../platform/message.ts';
import { findEntitlement } from '../entitlements/index.ts';
import * as ledger from '../ledger/index.ts';
import { CREDIT_EVENTS } from './events.ts';
import { selectGrants } from './tables.ts';

const walletEvent = z.object({ wallet_id: z.string(), asset: z.string(), lot_id: z.string().optional() });

/** The entitlement that gave the lot, or the last that gave the wallet anything, lends its policies and its members. */
async function audienceOf(
  { db }: Context,
  { wallet_id, lot_id }: z.infer<typeof walletEvent>,
): Promise<Audience | undefined> {
  const grants = await selectGrants(db).where('wallet_id', '=', wallet_id).execute();
  const grant = grants.find((candidate) => candidate.lot_id === lot_id) ?? grants.at(-1);
  const entitlement = grant && (await findEntitlement(db, grant.entitlement_id));
  const holders = entitlement && (await ledger.findWalletOf(db, entitlement));
  if (entitlement && holders?.id === wallet_id) return { entitlementCode: entitlement.code, scope: 'finances' };
  const wallet = await ledger.selectWallets(db).where('id', '=', wallet_id).executeTakeFirst();
  return wallet?.customer_id ? { customerId: wallet.customer_id } : undefined;
}

/** It is not sent once the lot has nothing left. */
const lotMessage = (wording: Pick<Message, 'name' | 'event' | 'subject' | 'body'>): Message<'credits' | 'until'> => ({
  ...wording,
  kind: 'optional',
  samples: { credits: '40.00 CREDITS', until: 'until 2030-04-12' },
  async compose(context, data) {
    const { db, now } = context;
    const event = walletEvent.parse(data);
    const lot = await db
      .selectFrom('gh_lots')
      .selectAll()
      .where('id', '=', event.lot_id ?? '')
      .executeTakeFirst();
    const to = await audienceOf(context, event);
    if (!to || !lot || BigInt(lot.available) === 0n || (lot.ends_at && lot.ends_at <= now)) return undefined;
    const credits = ledger.spell(lot.available, ledger.requireAsset(await ledger.readAssets(db), lot.asset));
    const until = lot.ends_at && `until ${localDate(lot.ends_at, (await context.site()).timeZone)}`;
    return { to, values: { credits, until: until ?? 'at any time' } };
  },
});

const lowBalance: Message<'credits'> = {
  name: 'credits_low',
  event: ledger.LEDGER_EVENTS.balanceLow,
  kind: 'optional',
  subject: 'Your credits are running low',
  body: '{{greeting}}\n\nYou have {{credits}} left. You can get more at {{site_url}}.',
  samples: { credits: '7.50 CREDITS' },
  async compose(context, data) {
    const event = walletEvent.extend({ total: z.string() }).parse(data);
    const to = await audienceOf(context, event);
    return to && { to, values: { credits: `${event.total} ${event.asset}` } };
  },
};

const shortfall: Message<'owner' | 'credits'> = {
  name: 'credits_shortfall',
  event: CREDIT_EVENTS.shortfall,
  kind: 'alert',
  subject: '{{credits}} of {{owner}} are unpaid',
  body: "The customer's wallet did not cover {{credits}} of {{owner}}. Gatehouse will not take them later, so bill them separately.",
  samples: { owner: 'service_request:31', credits: '2.50 CREDITS' },
  async compose(_context, data) {
    const { owner, amount, asset } = z.object({ owner: z.string(), amount: z.string(), asset: z.string() }).parse(data);
    return { to: 'admin', values: { owner, credits: `${amount} ${asset}` } };
  },
};

export const creditMessages: Message[] = [
  lotMessage({
    name: 'credits_granted',
    event: CREDIT_EVENTS.granted,
    subject: 'You have new credits',
    body: '{{greeting}}\n\nWe have added {{credits}} to your wallet. You can use them {{until}}.',
  }),
  lotMessage({
    name: 'credits_expiring',
    event: ledger.LEDGER_EVENTS.lotExpiring,
    subject: 'Some of your credits expire soon',
    body: '{{greeting}}\n\nYou have {{credits}} that you can use only {{until}}.',
  }),
  lowBalance,
  shortfall,
];
