import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { inWords } from '../../../../shared/money.ts';
import { dataOf, emailAddress } from '../../../../shared/schemas.ts';
import type { Change, Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { plainRoute, type Route, stagedRoute } from '../../../platform/http/route.ts';
import { customerWithEmail } from '../../customers/index.ts';
import { taxesByAddress } from '../../pricing/index.ts';
import { beginCheckout, dropAbandoned } from '../checkout/begin.ts';
import { readCheckout, selectCheckouts } from '../checkout/complete.ts';
import { draftOf } from '../checkout/draft.ts';
import { purchaseFields } from '../checkout/fields.ts';
import { trialOffered } from '../checkout/trial.ts';
import { gatewaysFor, type Services } from '../parts.ts';
import { intervalOf, optionsOf, selectPrices } from '../prices/price.ts';
import type { Price } from '../tables.ts';
import { gatewaysView, linkToken, outcomeOfPage, outcomeView, presentGateways } from './page-outcome.ts';
import { buyUrl } from './urls.ts';

const offerView = z.object({
  title: z.string(),
  amount: z.string().describe('For one unit, like 49.00 USD'),
  interval: z.object({ unit: z.enum(PERIOD_UNITS), value: z.number() }).nullable(),
  trial_days: z.number(),
  discount_phase: z.object({ amount: z.string(), intervals: z.number() }).nullable(),
  cycles: z.number().nullable(),
  tax: z.enum(['none', 'added', 'included']),
  needs_country: z.boolean(),
  gateways: gatewaysView,
});

const startInput = purchaseFields
  .pick({
    first_name: true,
    last_name: true,
    billing_address: true,
    address: true,
    gateway: true,
    quantity: true,
    coupons: true,
    user_id: true,
  })
  .extend({ token: linkToken, email: emailAddress, skip_trial: z.boolean().default(false) });

async function linkedPrice(db: Db, token: string): Promise<Price> {
  const price = await selectPrices(db).where('token', '=', token).executeTakeFirst();
  if (!price?.is_active) throw notFound('The offer');
  return price;
}

const needsCountry = async (db: Db, price: Price) => !optionsOf(price).tax_rate_ids && (await taxesByAddress(db));

async function offerOf({ db }: Context, services: Services, token: string): Promise<z.infer<typeof offerView>> {
  const price = await linkedPrice(db, token);
  const { title, amount, currency } = price;
  const { discount_phase: phase, cycles = null, tax_mode, tax_rate_ids } = optionsOf(price);
  const needs_country = await needsCountry(db, price);
  return {
    ...{ title, amount: inWords(amount, currency), interval: intervalOf(price), cycles, needs_country },
    trial_days: (await trialOffered(db, price, { organization_id: null })).days,
    discount_phase: phase ? { ...phase, amount: inWords(phase.amount, currency) } : null,
    tax: needs_country || tax_rate_ids?.length ? (tax_mode === 'inclusive' ? 'included' : 'added') : 'none',
    gateways: presentGateways(gatewaysFor(services, price)),
  };
}

async function start(change: Change, services: Services, { token, skip_trial, ...buyer }: z.infer<typeof startInput>) {
  const { db } = change;
  const price = await linkedPrice(db, token);
  if (!buyer.address && (await needsCountry(db, price))) throw invalidField('address.country', 'is required');
  const known = buyer.coupons?.length ? await customerWithEmail(db, buyer.email).executeTakeFirst() : undefined;
  if (known) await dropAbandoned(change, known.id);
  const gateway = buyer.gateway ?? gatewaysFor(services, price)[0]?.name;
  const draft = await draftOf(change, services, price, {
    ...buyer,
    gateway,
    price: price.id,
    trial_days: skip_trial ? 0 : undefined,
  });
  const link = buyUrl(await change.site(), price);
  const returnTo = (checkout: string) => `${link}&checkout=${checkout}`;
  const id = await beginCheckout(change, services, draft, returnTo);
  return { id, back: returnTo((await readCheckout(db, id)).token) };
}

/** What the plugin's page for a checkout link asks. */
export function buyRoutes(services: Services): Route[] {
  const { data, collector } = services;
  const post = { method: 'POST', access: 'plugin:write' } as const;
  return [
    plainRoute({
      ...post,
      path: '/v1/plugin/buy/offer',
      summary: 'Describe what a checkout link sells',
      body: jsonBody(z.strictObject({ token: linkToken })),
      response: dataOf(offerView),
      handle: async ({ body }) => ({ data: await offerOf(data.read(), services, body.token) }),
    }),
    stagedRoute({
      ...post,
      path: '/v1/plugin/buy/start',
      summary: 'Begin a purchase, and give the address at which the buyer goes on',
      body: jsonBody(startInput),
      response: dataOf(z.object({ url: z.string() })),
      begin: (change, { body }) => start(change, services, body),
      async finish({ id, back }) {
        const { attempt_id } = await readCheckout(data.read().db, id);
        return { data: { url: (attempt_id && (await collector.openPage(attempt_id))) || back } };
      },
    }),
    plainRoute({
      ...post,
      path: '/v1/plugin/buy/result',
      summary: 'Tell what has become of a purchase',
      body: jsonBody(z.strictObject({ checkout: linkToken })),
      response: dataOf(outcomeView),
      async handle({ body }) {
        const checkout = await selectCheckouts(data.read().db).where('token', '=', body.checkout).executeTakeFirst();
        if (!checkout) throw notFound('The purchase');
        return {
          data: checkout.attempt_id
            ? await outcomeOfPage(services, checkout.attempt_id)
            : { state: 'paid' as const, reason: null },
        };
      },
    }),
  ];
}
