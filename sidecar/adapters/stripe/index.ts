import { z } from 'zod';
import type { Provisioner } from '../../modules/entitlements/index.ts';
import type { Gateway } from '../../modules/gateways/index.ts';
import type { Billers } from '../../modules/orders/index.ts';
import type { PlanChanger } from '../../modules/subscriptions/index.ts';
import type { Config } from '../../platform/config/config.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import type { Logger } from '../../platform/logger.ts';
import type { WorkHandler } from '../../platform/work/handlers.ts';
import type { Inbox } from '../../platform/work/inbox.ts';
import { Accounts } from './accounts.ts';
import { stripeBiller } from './biller.ts';
import { orderCheckoutRoutes, pageCloser } from './checkout/order-checkout.ts';
import { APPLY_LATER } from './events/attempts.ts';
import { GIVE_UP, giveUpUnlessRetried } from './events/bills.ts';
import type { Turn } from './events/event.ts';
import { stripeGateway } from './gateway/index.ts';
import { applyEvent, applyLookup, takeTurn } from './inbox.ts';
import { invoiceLinksRoute } from './invoice-links.ts';
import { LOOKUP_KIND, lookupSubscriber } from './lookups.ts';
import { stripeMessages } from './messages.ts';
import { stripePlanChanger } from './plans/index.ts';
import { stripeRoutes } from './routes.ts';
import { SETTLE_SALE, settleQueued, waitingSales } from './sales/waiting.ts';
import { EVENT_KIND, webhookRoute } from './webhook.ts';

export { stripeMigrations } from './tables.ts';

interface Dependencies {
  provisioners: Provisioner[];
  config: Config;
  data: DataAccess;
  inbox: Inbox;
  log: Logger;
}

const ofAccount = z.object({ account: z.string() });

export function connectStripe({ provisioners, config, data, inbox, log }: Dependencies): {
  feature: Feature;
  billers: Billers;
  gateways: Gateway[];
  planChangers: { stripe: PlanChanger };
} {
  const accounts = new Accounts(config);
  const inTurn =
    (apply: (turn: Turn, payload: unknown) => Promise<void>): WorkHandler =>
    async (change, payload) =>
      apply(
        { change, provisioners, account: await takeTurn(change, accounts, ofAccount.parse(payload).account) },
        payload,
      );
  return {
    feature: {
      routes: [
        webhookRoute(accounts, inbox, log),
        invoiceLinksRoute(accounts, data),
        ...stripeRoutes(accounts, data),
        ...orderCheckoutRoutes(accounts, data),
      ],
      inbox: { [EVENT_KIND]: inTurn(applyEvent), [LOOKUP_KIND]: inTurn(applyLookup) },
      jobs: {
        [SETTLE_SALE]: inTurn(settleQueued),
        [GIVE_UP]: inTurn(giveUpUnlessRetried),
        [APPLY_LATER]: inTurn(applyEvent),
      },
      // Without an account, nothing need be polled for.
      ...(accounts.all.length > 0 && {
        outbox: { stripe: lookupSubscriber(accounts, inbox, data), stripe_pages: pageCloser(accounts) },
        sweeps: { stripe_sales: waitingSales },
      }),
      messages: stripeMessages,
    },
    billers: { stripe: stripeBiller(accounts) },
    gateways: accounts.all.filter(({ secretKey }) => secretKey).map((account) => stripeGateway(accounts, account)),
    planChangers: { stripe: stripePlanChanger(accounts) },
  };
}
