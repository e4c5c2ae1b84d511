import { z } from 'zod';
import { inWords } from '../../../../shared/money.ts';
import { dataOf, requiredText } from '../../../../shared/schemas.ts';
import type { Change, Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { plainRoute, type Route, stagedRoute } from '../../../platform/http/route.ts';
import { invoiceUrl } from '../../billing/index.ts';
import { readAttempt, storeAttempts, urgeAttempt } from '../../gateways/index.ts';
import { paymentUnderWay } from '../bills/by-hand.ts';
import { FOR_BILLS, payerOf } from '../bills/collect.ts';
import { FOR_CARD } from '../cards.ts';
import { refuseIfEnded } from '../end.ts';
import { nameOf, type Subscription } from '../model.ts';
import { gatewaysFor, requireGateway, type Services } from '../parts.ts';
import { hasEnded } from '../rules.ts';
import { lockSubscription, save, selectSubscriptions, subscriptionOf } from '../store.ts';
import { cardOf, subscriptionView } from '../view.ts';
import {
  canBeReturnedTo,
  gatewaysView,
  linkToken,
  outcomeOfPage,
  outcomeView,
  presentGateways,
} from './page-outcome.ts';
import { payUrl } from './urls.ts';

const tokenInput = z.strictObject({ token: linkToken });
const actions = z.enum(['pay', 'change_card', 'none']);
const startInput = tokenInput.extend({
  gateway: requiredText(48).optional(),
  action: actions.optional().describe('What the customer was offered. Nothing else is begun'),
});
type Wish = z.infer<typeof startInput>;

const offerView = z.object({
  title: z.string(),
  action: actions,
  saves_card: z.boolean(),
  bill: z.object({ amount: z.string(), failure: z.string().nullable(), invoice_url: z.string() }).nullable(),
  card: subscriptionView.shape.card,
  gateways: gatewaysView,
});

async function linkedSubscription(db: Db, token: string): Promise<Subscription> {
  const row = await selectSubscriptions(db).where('token', '=', token).executeTakeFirst();
  if (!row) throw notFound('The subscription');
  return subscriptionOf(row);
}

/** The one that it has used comes first. */
const choicesOf = (services: Services, subscription: Subscription) =>
  gatewaysFor(services, subscription).sort(
    (a, b) => Number(b.name === subscription.gateway) - Number(a.name === subscription.gateway),
  );

function actionOf(subscription: Subscription): z.infer<typeof actions> {
  if (hasEnded(subscription)) return 'none';
  if (subscription.bill) return 'pay';
  return subscription.setup.collection === 'automatic' ? 'change_card' : 'none';
}

async function offerOf(context: Context, services: Services, token: string): Promise<z.infer<typeof offerView>> {
  const subscription = await linkedSubscription(context.db, token);
  const { plan, bill, currency, setup } = subscription;
  return {
    title: (bill?.plan ?? plan).title,
    action: actionOf(subscription),
    saves_card: setup.collection === 'automatic',
    bill: bill
      ? {
          amount: inWords(bill.amount, currency),
          failure: bill.failure ?? null,
          invoice_url: await invoiceUrl(context, bill.order),
        }
      : null,
    card: cardOf(subscription),
    gateways: presentGateways(choicesOf(services, subscription)),
  };
}

/** The last page may have been paid. If it is stale or at another gateway it is closed, so that only one takes money. */
async function settleLastPage({ data, collector }: Services, { token, gateway }: Wish): Promise<void> {
  const { db, now } = data.read();
  const { page } = await linkedSubscription(db, token);
  const attempt = page ? await readAttempt(db, page) : undefined;
  if (!attempt || attempt.decided_at) return;
  const isKept = canBeReturnedTo(attempt, now) && (gateway ?? attempt.gateway) === attempt.gateway;
  await data.change('system', (change) => urgeAttempt(change, attempt.id, isKept ? undefined : 'withdraw'));
  await collector.collectNow(attempt.id);
}

async function start(change: Change, services: Services, { token, gateway: chosen, action }: Wish) {
  const { db } = change;
  const subscription = await lockSubscription(db, nameOf(await linkedSubscription(db, token)));
  refuseIfEnded(subscription);
  if (action && action !== actionOf(subscription))
    throw new Refusal(409, 'offer_changed', 'What is to be paid has changed.');
  const { id, bill, plan, currency, setup, page, attempt_id } = subscription;
  const returnUrl = `${payUrl(await change.site(), subscription)}&returned=1`;
  const gateway = requireGateway(services, chosen ?? choicesOf(services, subscription)[0]?.name, subscription).name;
  const purpose = bill ? FOR_BILLS : FOR_CARD;
  const last = page ? await readAttempt(db, page) : undefined;
  if (last && canBeReturnedTo(last, change.now) && last.purpose === purpose && last.gateway === gateway)
    return { page: last.id, returnUrl };
  if (attempt_id !== null) throw paymentUnderWay();
  const savesCard = setup.collection === 'automatic';
  if (!bill && !savesCard) throw new Refusal(409, 'no_open_invoice', 'Nothing is to be paid.');

  const what = {
    amount: BigInt(bill?.amount ?? 0),
    currency,
    description: (bill?.plan ?? plan).title,
    buyer: payerOf(setup),
  };
  const payment = { ...what, kind: 'page', returnUrl, savesCard } as const;
  const [opened = 0] = await storeAttempts(change, [{ gateway, purpose, subjectId: id, payment }]);
  Object.assign(subscription, { page: opened, attempt_id: bill ? opened : null });
  await save(change, services.provisioners, subscription);
  return { page: opened, returnUrl };
}

/** What the plugin's page for paying an invoice and changing the card asks. */
export function payRoutes(services: Services): Route[] {
  const { data, collector } = services;
  const post = { method: 'POST', access: 'plugin:write' } as const;
  return [
    plainRoute({
      ...post,
      path: '/v1/plugin/pay/offer',
      summary: "Describe what a subscription's payment link is good for now",
      body: jsonBody(tokenInput),
      response: dataOf(offerView),
      handle: async ({ body }) => ({ data: await offerOf(data.read(), services, body.token) }),
    }),
    stagedRoute({
      ...post,
      path: '/v1/plugin/pay/start',
      summary: "Give the gateway's page for paying the open invoice, or else for changing the card",
      body: jsonBody(startInput),
      response: dataOf(z.object({ url: z.string() })),
      prepare: ({ body }) => settleLastPage(services, body),
      begin: (change, { body }) => start(change, services, body),
      finish: async ({ page, returnUrl }) => ({ data: { url: (await collector.openPage(page)) ?? returnUrl } }),
    }),
    plainRoute({
      ...post,
      path: '/v1/plugin/pay/result',
      summary: 'Tell what has become of the last such page',
      body: jsonBody(tokenInput),
      response: dataOf(outcomeView),
      async handle({ body }) {
        const { page } = await linkedSubscription(data.read().db, body.token);
        if (!page) throw notFound('The payment');
        return { data: await outcomeOfPage(services, page) };
      },
    }),
  ];
}
