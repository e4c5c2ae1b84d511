import { z } from 'zod';
import { dataOf, emailAddress, text, timestamp } from '../../../../shared/schemas.ts';
import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { invalidField, notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { plainRoute, type Route, stagedRoute } from '../../../platform/http/route.ts';
import { customerWithEmail } from '../../customers/index.ts';
import { selectEntitlements } from '../../entitlements/index.ts';
import { joinedThrough, joinedView, plansReplacedBy } from '../../memberships/index.ts';
import { beginCheckout, dropAbandoned } from '../checkout/begin.ts';
import { readCheckout, selectCheckouts } from '../checkout/complete.ts';
import { draftOf } from '../checkout/draft.ts';
import { purchaseFields } from '../checkout/fields.ts';
import { trialKeyOf } from '../checkout/trial.ts';
import { nameOf, refOf } from '../model.ts';
import { gatewaysFor, type Services } from '../parts.ts';
import { readSubscription } from '../store.ts';
import type { Price } from '../tables.ts';
import { pathOf, requireFreeToBuy, subscriptionOn } from './held.ts';
import { linkedPrice, needsCountry, offerOf, offerView, visitorFields } from './offer.ts';
import { linkToken, NOTHING_TO_PAY, outcomeOfPage, outcomeView } from './page-outcome.ts';
import { buyUrl } from './urls.ts';
import { visitorLimit } from './visitor-limit.ts';

const resultView = outcomeView.extend({ trial_ends_at: timestamp.nullable(), membership: joinedView.optional() });

const startInput = purchaseFields
  .pick({
    first_name: true,
    last_name: true,
    billing_address: true,
    address: true,
    gateway: true,
    coupons: true,
    user_id: true,
  })
  .extend({ token: linkToken, email: emailAddress, skip_trial: z.boolean().default(false) });

/** What a signed-in user has on the price's upgrade path. */
async function standingOf(context: Context, price: Price, user: WordPressUser | undefined) {
  const path = user && (await pathOf(context, price));
  if (!path) return {};
  const replaces = (await plansReplacedBy(context, path.planId, user.id)).map(({ title }) => title);
  return { is_change: (await subscriptionOn(context, path, user)) !== undefined, replaces };
}

async function start(change: Change, services: Services, { token, skip_trial, ...buyer }: z.infer<typeof startInput>) {
  const { db } = change;
  const price = await linkedPrice(db, token);
  if (!buyer.address && (await needsCountry(db, price))) throw invalidField('address.country', 'is required');
  const path = await pathOf(change, price);
  if (path) await requireFreeToBuy(change, services, path, buyer);
  const known = await customerWithEmail(db, buyer.email).executeTakeFirst();
  if (known) await dropAbandoned(change, known.id, buyer.coupons ?? [], trialKeyOf(price), path?.rivals);
  const gateway = buyer.gateway ?? gatewaysFor(services, price)[0]?.name;
  const draft = await draftOf(change, services, price, {
    // Whoever types a customer's address must not learn the name that is stored with it.
    ...{ first_name: '', last_name: '' },
    ...buyer,
    gateway,
    price: price.id,
    quantity: 1,
    trial_days: skip_trial ? 0 : undefined,
  });
  const link = buyUrl(await change.site(), price);
  const returnTo = (checkout: string) => `${link}&checkout=${checkout}`;
  const id = await beginCheckout(change, services, draft, returnTo);
  return { id, back: returnTo((await readCheckout(db, id)).token) };
}

async function resultOf(services: Services, token: string): Promise<z.infer<typeof resultView>> {
  const { db } = services.data.read();
  const checkout = await selectCheckouts(db).where('token', '=', token).executeTakeFirst();
  if (!checkout) throw notFound('The purchase');
  const outcome = checkout.attempt_id ? await outcomeOfPage(services, checkout.attempt_id) : NOTHING_TO_PAY;
  const { subscription_id: id, order_ref } = await readCheckout(db, checkout.id);
  const trial = id && (await readSubscription(db, nameOf({ id }))).setup.trial;
  const bought = id
    ? selectEntitlements(db).where('subscription_ref', '=', refOf({ id }))
    : selectEntitlements(db).where('order_ref', '=', order_ref);
  const membership = await joinedThrough(
    db,
    (await bought.execute()).map((entitlement) => entitlement.id),
  );
  return { ...outcome, trial_ends_at: trial ? new Date(trial.end).toISOString() : null, membership };
}

/** What the plugin's page for a checkout link asks. */
export function buyRoutes(services: Services): Route[] {
  const { data, collector } = services;
  const countVisit = visitorLimit(services.findClient);
  const post = { method: 'POST', access: 'plugin:write' } as const;
  return [
    plainRoute({
      ...post,
      path: '/v1/plugin/buy/offer',
      summary: 'Describe what a checkout link sells',
      body: jsonBody(
        z.strictObject({ token: linkToken, locale: text(40).default('en'), user: visitorFields.optional() }),
      ),
      response: dataOf(offerView),
      async handle({ body: { token, locale, user } }) {
        const context = data.read();
        const price = await linkedPrice(context.db, token);
        return {
          data: {
            ...(await offerOf(context.db, services, price, locale)),
            ...(await standingOf(context, price, user)),
          },
        };
      },
    }),
    stagedRoute({
      ...post,
      path: '/v1/plugin/buy/start',
      summary: 'Begin a purchase, and give the address at which the buyer goes on',
      body: jsonBody(startInput),
      response: dataOf(z.object({ url: z.string() })),
      prepare: async ({ headers }) => countVisit(headers['x-forwarded-for']),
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
      response: dataOf(resultView),
      handle: async ({ body }) => ({ data: await resultOf(services, body.checkout) }),
    }),
  ];
}
