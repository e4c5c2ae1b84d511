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
import { gatewaysView, linkToken, outcomeOfPage, outcomeView, presentGateways } from './page-outcome.ts';
import { payUrl } from './urls.ts';

const tokenInput = z.strictObject({ token: linkToken });
const startInput = tokenInput.extend({ gateway: requiredText(48).optional() });

const offerView = z.object({
  title: z.string(),
  action: z.enum(['pay', 'change_card', 'none']),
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

async function offerOf(context: Context, services: Services, token: string): Promise<z.infer<typeof offerView>> {
  const subscription = await linkedSubscription(context.db, token);
  const { plan, bill, currency, setup } = subscription;
  const needsCard = !hasEnded(subscription) && setup.collection === 'automatic';
  return {
    title: (bill?.plan ?? plan).title,
    action: bill ? 'pay' : needsCard ? 'change_card' : 'none',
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

/** A page at another gateway is closed first, so that only one can take money. */
async function closeOtherPage(
  { data, collector }: Services,
  { token, gateway }: z.infer<typeof startInput>,
): Promise<void> {
  const { page } = await linkedSubscription(data.read().db, token);
  const attempt = page ? await readAttempt(data.read().db, page) : undefined;
  if (!attempt || attempt.decided_at) return;
  await data.change('system', (change) =>
    urgeAttempt(change, attempt.id, gateway && gateway !== attempt.gateway ? 'withdraw' : undefined),
  );
  await collector.collectNow(attempt.id);
}

async function start(change: Change, services: Services, { token, gateway: chosen }: z.infer<typeof startInput>) {
  const { db } = change;
  const subscription = await lockSubscription(db, nameOf(await linkedSubscription(db, token)));
  refuseIfEnded(subscription);
  const { id, bill, plan, currency, setup, page, attempt_id } = subscription;
  const returnUrl = `${payUrl(await change.site(), subscription)}&returned=1`;
  const gateway = requireGateway(services, chosen ?? choicesOf(services, subscription)[0]?.name, subscription).name;
  const purpose = bill ? FOR_BILLS : FOR_CARD;
  const last = page ? await readAttempt(db, page) : undefined;
  if (last && !last.decided_at && !last.is_withdrawn && last.purpose === purpose && last.gateway === gateway)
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
      prepare: ({ body }) => closeOtherPage(services, body),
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
