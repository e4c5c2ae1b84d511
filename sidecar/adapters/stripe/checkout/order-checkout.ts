import type Stripe from 'stripe';
import { z } from 'zod';
import { dataOf, httpUrl } from '../../../../shared/schemas.ts';
import {
  ORDER_CLOSED,
  type OwnOrder,
  refParams,
  requireOrderOfUser,
  requireOwnOrder,
  requireUnpaid,
} from '../../../modules/billing/index.ts';
import { SIGNED_IN } from '../../../platform/auth/scopes.ts';
import type { Context, DataAccess } from '../../../platform/context.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { plainRoute, type Route } from '../../../platform/http/route.ts';
import type { Subscriber } from '../../../platform/work/handlers.ts';
import { type Accounts, askingStripe, lastWord } from '../accounts.ts';
import { isOfSubscription } from '../sales/own-orders.ts';
import { oneLine } from './one-line.ts';
import { resolveAccount } from './resolve-account.ts';

// An order has one page at Stripe at a time, and only a stored page is handed out. So it cannot be paid twice there.

const input = z.strictObject({
  success_url: httpUrl.optional().describe("Default: the site's address"),
  cancel_url: httpUrl.optional(),
});
type Input = z.infer<typeof input>;

const storedPage = (db: Db, ref: string) =>
  db.selectFrom('gh_stripe_order_pages').selectAll().where('order_ref', '=', ref).executeTakeFirst();

export const forgetPage = (db: Db, session: string) =>
  db.deleteFrom('gh_stripe_order_pages').where('session', '=', session).execute();

function accountFor({ all }: Accounts, { order, buyer }: OwnOrder) {
  const entity = order.billing_entity?.toLowerCase();
  const own = all.filter(({ name, billingEntity }) => !entity || [name, billingEntity.toLowerCase()].includes(entity));
  if (own.length === 0)
    throw new Refusal(
      409,
      'no_stripe_account',
      `No Stripe account takes payments for ${order.billing_entity ?? 'this site'}.`,
    );
  const clues = { override: undefined, channels: [], customerIn: [], taxId: buyer.tax_id, currency: order.currency };
  return resolveAccount(own, clues).account;
}

function sessionFor({ ref, token, buyer, sheet }: OwnOrder, urls: Input): Stripe.Checkout.SessionCreateParams {
  const { currency, total_amount, lines } = sheet;
  return {
    ...urls,
    mode: 'payment',
    customer_email: buyer.email,
    line_items: oneLine(lines.map(({ title }) => title).join(', '), BigInt(total_amount), currency),
    metadata: { gatehouse_order: ref, gatehouse_order_token: token },
  };
}

async function openPage({ db, site }: Context, accounts: Accounts, ref: string, urls: Input): Promise<{ url: string }> {
  const own = await requireOwnOrder(db, ref);
  requireUnpaid(own);
  if (isOfSubscription(own))
    throw new Refusal(409, 'billed_by_subscription', `${ref} is paid through its subscription.`);
  const known = await storedPage(db, ref);
  const account = known ? accounts.require(known.account) : accountFor(accounts, own);
  const stripe = await accounts.clientOf(account);
  if (known) {
    const { status } = await askingStripe(stripe, () => stripe.checkout.sessions.retrieve(known.session));
    if (status === 'open') return { url: known.url };
    if (status === 'complete') throw new Refusal(409, 'payment_pending', `A payment for ${ref} is on its way.`);
    await forgetPage(db, known.session);
  }
  const parameters = sessionFor(own, { success_url: (await site()).url, ...urls });
  const { id: session, url } = await askingStripe(stripe, () => stripe.checkout.sessions.create(parameters));
  const page = { order_ref: ref, account: account.name, session, url: url ?? '' };
  await insertUnlessDuplicate(db.insertInto('gh_stripe_order_pages').values(page));
  // Had it been closed meanwhile, nothing would expire this page.
  requireUnpaid(await requireOwnOrder(db, ref));
  return { url: ((await storedPage(db, ref)) ?? page).url };
}

async function requireOnSite({ site }: Context, urls: Input): Promise<void> {
  const { origin } = new URL((await site()).url);
  for (const [field, url] of Object.entries(urls)) {
    if (new URL(url).origin !== origin) throw invalidField(field, `must be on ${origin}`);
  }
}

export function orderCheckoutRoutes(accounts: Accounts, data: DataAccess): Route[] {
  const response = dataOf(z.object({ url: z.string() }));
  const common = { method: 'POST', params: refParams, body: jsonBody(input), response } as const;
  return [
    plainRoute({
      ...common,
      path: '/v1/orders/{ref}/checkout',
      summary: "Get the Stripe page on which to pay an order of Gatehouse's own",
      access: 'orders:write',
      handle: async ({ params, body }) => ({ data: await openPage(data.read(), accounts, params.ref, body) }),
    }),
    plainRoute({
      ...common,
      path: '/v1/me/orders/{ref}/checkout',
      summary: "Get the Stripe page on which to pay one of the user's orders that Gatehouse itself took",
      access: SIGNED_IN,
      async handle({ user, params: { ref }, body }) {
        const context = data.read();
        const needs = (['orders', 'finances', 'quotes'] as const).map((scope) => ({ scope, to: 'write' as const }));
        await requireOrderOfUser(context.db, user, ref, needs);
        await requireOnSite(context, body);
        return { data: await openPage(context, accounts, ref, body) };
      },
    }),
  ];
}

/** Expires the page of an order that was cancelled, or paid in another way. */
export const pageCloser = (accounts: Accounts): Subscriber => ({
  events: [ORDER_CLOSED],
  async deliver(event, { db }) {
    const page = await storedPage(db, z.object({ order: z.string() }).parse(event.data).order);
    if (!page) return;
    try {
      const { sessions } = (await accounts.clientOf(accounts.require(page.account))).checkout;
      if ((await sessions.retrieve(page.session)).status === 'open') await sessions.expire(page.session);
    } catch (error) {
      if (!lastWord(error)) throw error;
    }
    await forgetPage(db, page.session);
  },
});
