import type Stripe from 'stripe';
import { z } from 'zod';
import type { DataAccess } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import type { Inbox } from '../../platform/work/inbox.ts';
import { type Accounts, lastWord } from './accounts.ts';
import type { Turn } from './events/event.ts';
import { LOOKUP_FAILED } from './messages.ts';

// What an event lacks is fetched from the outbox, outside any transaction, and comes back through the inbox.

const LOOKUP_REQUESTED = 'stripe.lookup_requested';
export const LOOKUP_KIND = 'stripe.lookup';

const PAGE = { limit: 100 };

const LISTS = {
  session_items: (stripe: Stripe, id: string) => stripe.checkout.sessions.listLineItems(id, PAGE),
  invoice_items: (stripe: Stripe, id: string) => stripe.invoices.listLineItems(id, PAGE),
  invoice_payments: (stripe: Stripe, invoice: string) => stripe.invoicePayments.list({ invoice, ...PAGE }),
};

export const lookup = z.object({
  account: z.string(),
  what: z.enum(['session_items', 'invoice_items', 'invoice_payments']),
  id: z.string(),
});

/** False when the account has no key to ask with. */
export async function requestLookup({ change, account }: Turn, what: keyof typeof LISTS, id: string): Promise<boolean> {
  if (!account.secretKey) return false;
  await change.publish(LOOKUP_REQUESTED, { account: account.name, what, id }, `${what}:${id}`);
  return true;
}

export const lookupSubscriber = (accounts: Accounts, inbox: Inbox, data: DataAccess): Subscriber => ({
  events: [LOOKUP_REQUESTED],
  async deliver(event) {
    const request = lookup.parse(event.data);
    const { account, what, id } = request;
    try {
      const stripe = await accounts.clientOf(accounts.require(account));
      const list = await LISTS[what](stripe, id).autoPagingToArray({ limit: 1000 });
      await inbox.receive(LOOKUP_KIND, JSON.stringify({ ...request, list }));
    } catch (error) {
      const reason = lastWord(error);
      if (!reason) throw error;
      await data.change('system', (change) => change.publish(LOOKUP_FAILED, { account, id, reason }, `${what}:${id}`));
      throw new Refusal(502, 'stripe_refused', reason);
    }
  },
});
