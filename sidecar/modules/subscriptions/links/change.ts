import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { inWords } from '../../../../shared/money.ts';
import { dataOf, requiredText, timestamp } from '../../../../shared/schemas.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { plainRoute, type Route, stagedRoute } from '../../../platform/http/route.ts';
import { applyPreview } from '../changes/apply.ts';
import { quoteChange, storePreview } from '../changes/preview.ts';
import { readChange, selectChanges } from '../changes/records.ts';
import { outcomeOf } from '../changes/routes.ts';
import { presentChange, presentChanged } from '../changes/view.ts';
import { idOf, nameOf, type Subscription } from '../model.ts';
import type { Services } from '../parts.ts';
import { PORTAL } from '../routes/sides.ts';
import { readSubscription } from '../store.ts';
import type { PlanChange } from '../tables.ts';
import { pathOf, subscriptionOn } from './held.ts';
import { linkedPrice, visitorFields } from './offer.ts';
import { linkToken } from './page-outcome.ts';
import { payUrl } from './urls.ts';

// A checkout link, opened by somebody who subscribes to another price of its upgrade path.

const costView = z.object({
  id: z.string(),
  state: z.string(),
  due: z.string().nullable().describe('Like 4.50 USD. Null for nothing'),
  credit: z.string().nullable(),
  is_invoiced: z.boolean(),
  needs_approval: z.boolean(),
  effective_at: timestamp.nullable().describe('Null for at once'),
  next_billing_at: timestamp.nullable(),
});

const changeOfferView = z.object({
  from: z.object({
    title: z.string(),
    amount: z.string(),
    interval: z.object({ unit: z.enum(PERIOD_UNITS), value: z.number() }),
  }),
  to: z.string(),
  pay_url: z.string().nullable().describe('Its link for paying and for changing the card'),
  obstacle: z.string().nullable().describe('Why there is no cost to show, as a code'),
  cost: costView.nullable(),
});

const asker = z.strictObject({ token: linkToken, user: visitorFields });

async function costOf(context: Context, record: PlanChange): Promise<z.infer<typeof costView>> {
  const { id, state, currency, amountDue, amountCredit, effective, awaitsApprovalOf } = presentChange(record);
  const { setup, term } = await readSubscription(context.db, record.subscription_ref);
  const after = await presentChanged(context, record, 'customer');
  const shown = (amount: number) => (amount > 0 ? inWords(amount, currency) : null);
  return {
    ...{ id, state, due: effective === 'now' ? shown(amountDue) : null, credit: shown(amountCredit) },
    ...{ is_invoiced: setup.collection === 'invoiced', needs_approval: awaitsApprovalOf.includes('admin') },
    effective_at: effective === 'now' ? null : new Date(term.end).toISOString(),
    next_billing_at: 'next_billing_at' in after ? after.next_billing_at : null,
  };
}

function plainObstacle({ plan, next_plan, bill, status }: Subscription, price: string): string | undefined {
  if (bill) return 'invoice_open';
  if (status === 'paused') return 'paused';
  if (plan.price === price) return 'is_current';
  return next_plan?.price === price ? 'is_scheduled' : undefined;
}

async function offerChange(services: Services, { token, user }: z.infer<typeof asker>) {
  const { data } = services;
  const context = data.read();
  const price = await linkedPrice(context.db, token);
  const path = await pathOf(context, price);
  const subscription = path && (await subscriptionOn(context, path, user));
  if (!path || !subscription) throw notFound('A subscription to change');
  const [name, wish] = [nameOf(subscription), { price: price.id, by: 'customer' as const }];
  const { title, unit_amount, interval, price: held } = subscription.plan;
  const view: z.infer<typeof changeOfferView> = {
    from: { title: path.titles[held] ?? title, amount: inWords(unit_amount, subscription.currency), interval },
    ...{ to: path.titles[price.id] ?? price.title, pay_url: null, obstacle: null, cost: null },
  };
  try {
    await PORTAL.admit(context.db, user, name, 'write');
    view.pay_url = payUrl(await context.site(), subscription);
    view.obstacle = plainObstacle(subscription, price.id) ?? null;
    if (view.obstacle) return view;
    const quote = await quoteChange(context, services, name, wish);
    const id = await data.change(`user:${user.id}`, (change) => storePreview(change, name, wish, quote));
    return { ...view, cost: await costOf(context, await readChange(context.db, id)) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { ...view, obstacle: error.code };
  }
}

const confirmation = asker.extend({ preview: requiredText(100) });

async function confirm(change: Change, services: Services, { preview, user }: z.infer<typeof confirmation>) {
  const record = await selectChanges(change.db).where('id', '=', preview).executeTakeFirst();
  if (!record) throw new Refusal(409, 'preview_expired', 'This preview has expired. Make a new one.');
  const name = nameOf({ id: idOf(record.subscription_ref) });
  await PORTAL.admit(change.db, user, name, 'write');
  await applyPreview(change, services, name, preview, 'customer');
  return preview;
}

export function changeLinkRoutes(services: Services): Route[] {
  const { data } = services;
  const post = { method: 'POST', access: 'plugin:write' } as const;
  return [
    plainRoute({
      ...post,
      path: '/v1/plugin/buy/preview',
      summary: "Show what changing a member's subscription to a checkout link's price would cost",
      body: jsonBody(asker),
      response: dataOf(changeOfferView),
      handle: async ({ body }) => ({ data: await offerChange(services, body) }),
    }),
    stagedRoute({
      ...post,
      path: '/v1/plugin/buy/change',
      summary: 'Apply that preview',
      body: jsonBody(confirmation),
      response: dataOf(costView),
      begin: (change, { body }) => confirm(change, services, body),
      async finish(id) {
        await outcomeOf(services, id, 'customer');
        return { data: await costOf(data.read(), await readChange(data.read().db, id)) };
      },
    }),
  ];
}
