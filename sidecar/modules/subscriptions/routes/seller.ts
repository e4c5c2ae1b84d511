import { z } from 'zod';
import { dataOf, emailAddress, recordId, requiredText } from '../../../../shared/schemas.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, stagedRoute, writeRoute } from '../../../platform/http/route.ts';
import { customerWithEmail } from '../../customers/index.ts';
import { decisionOf } from '../../gateways/index.ts';
import { isBundlingOn, switchBundling } from '../bills/bundles.ts';
import { beginCheckout } from '../checkout/begin.ts';
import { readCheckout } from '../checkout/complete.ts';
import { draftOf } from '../checkout/draft.ts';
import { purchaseFields } from '../checkout/fields.ts';
import { nameOf, STATUSES } from '../model.ts';
import { lookUpMethod, type Services } from '../parts.ts';
import { requireOfferedPrice } from '../prices/price.ts';
import { lockSubscription, readSubscription, selectSubscriptions, subscriptionOf } from '../store.ts';
import { update, updateFields } from '../update.ts';
import { cardOf, presentSubscription, subscriptionView } from '../view.ts';
import { showSettled } from './settled.ts';
import { subscriptionParams } from './sides.ts';

const filters = pageQuery.extend({
  status: z.enum(STATUSES).optional(),
  email: emailAddress.optional(),
  organization_id: recordId.optional(),
  price: requiredText(100).optional(),
  set_aside: z.stringbool().optional(),
});

function filtered(db: Db, { status, email, organization_id, price, set_aside }: z.infer<typeof filters>) {
  let query = selectSubscriptions(db);
  if (status) query = query.where('status', '=', status);
  if (email) query = query.where('customer_id', 'in', customerWithEmail(db, email));
  if (organization_id) query = query.where('organization_id', '=', organization_id);
  if (price) query = query.where('price_id', '=', price);
  return set_aside === undefined ? query : query.where('problem', set_aside ? 'is not' : 'is', null);
}

async function awaitStart(services: Services, id: number) {
  const { data, collector } = services;
  const { attempt_id } = await readCheckout(data.read().db, id);
  const decision = attempt_id === null ? undefined : decisionOf(await collector.collectNow(attempt_id));
  const { subscription_id } = await readCheckout(data.read().db, id);
  if (subscription_id !== null) return showSettled(services, nameOf({ id: subscription_id }), 'admin');
  if (decision)
    throw new Refusal(
      402,
      'payment_declined',
      decision.outcome === 'declined' ? decision.reason : 'The payment was not made.',
    );
  throw new Refusal(
    409,
    'payment_pending',
    `Payment ${attempt_id} is still under way. The subscription begins if it succeeds, so do not order it again.`,
  );
}

const instrumentView = z.object({
  id: z.string(),
  gateway: z.string().nullable(),
  brand: z.string().nullable(),
  last4: z.string().nullable(),
  expires: z.string().nullable(),
});

const bundling = z.strictObject({ enableRecurringPaymentBundling: z.boolean() });
const configRoute = {
  path: '/v1/merchant-configs/{id}',
  params: subscriptionParams,
  response: bundling.extend({ id: z.string() }),
};

export const sellerRoutes = (services: Services): Route[] => [
  stagedRoute({
    method: 'POST',
    path: '/v1/subscriptions',
    summary: 'Start a subscription, and charge its first period if that is due',
    access: 'subscriptions:write',
    status: 201,
    body: jsonBody(purchaseFields),
    response: subscriptionView,
    prepare: ({ body }) => lookUpMethod(services, body.gateway, body.payment_method),
    async begin(change, { body, prepared }) {
      const price = await requireOfferedPrice(change.db, body.price);
      if (!price.interval_unit) throw invalidField('price', 'must be recurring');
      return beginCheckout(change, services, await draftOf(change, services, price, body, prepared));
    },
    finish: (id) => awaitStart(services, id),
  }),
  readRoute({
    path: '/v1/subscriptions',
    summary: 'List the subscriptions that Gatehouse bills',
    access: 'subscriptions:read',
    query: filters,
    response: pageOf(subscriptionView),
    handle: (context, { query }) =>
      newestFirst(filtered(context.db, query), query, (rows) =>
        Promise.all(rows.map((row) => presentSubscription(context, subscriptionOf(row), 'admin'))),
      ),
  }),
  stagedRoute({
    method: 'PUT',
    path: '/v1/subscriptions/{id}',
    summary: 'Change what is given of a subscription',
    access: 'subscriptions:write',
    params: subscriptionParams,
    body: jsonBody(updateFields),
    response: subscriptionView,
    async prepare({ params, body }) {
      const { gateway } = await readSubscription(services.data.read().db, params.id);
      return lookUpMethod(services, body.gateway ?? gateway, body.payment_method);
    },
    async begin(change, { params: { id }, body, prepared }) {
      await update(change, services, await lockSubscription(change.db, id), body, prepared);
      return id;
    },
    finish: (id) => showSettled(services, id, 'admin'),
  }),
  readRoute({
    path: '/v1/subscriptions/{id}/payment_instrument',
    summary: 'Show the card that a subscription is charged to',
    access: 'subscriptions:read',
    params: subscriptionParams,
    response: dataOf(instrumentView),
    async handle({ db }, { params: { id } }) {
      const subscription = await readSubscription(db, id);
      const [card, { method, gateway }] = [cardOf(subscription), subscription];
      if (!card || !method) throw notFound(`A card for ${id}`);
      return { data: { id: method.ref, gateway, ...card } };
    },
  }),
  readRoute({
    ...configRoute,
    summary: 'Show whether renewals are bundled',
    access: 'subscriptions:read',
    handle: async ({ db }, { params: { id } }) => ({ id, enableRecurringPaymentBundling: await isBundlingOn(db) }),
  }),
  writeRoute({
    ...configRoute,
    method: 'POST',
    summary: 'Switch the bundling of renewals on or off, for the whole site',
    access: 'subscriptions:write',
    body: jsonBody(bundling),
    async handle({ db, audit }, { params: { id }, body }) {
      await switchBundling(db, body.enableRecurringPaymentBundling);
      await audit('bundling.switched', 'settings:bundling', body);
      return { id, ...body };
    },
  }),
];
