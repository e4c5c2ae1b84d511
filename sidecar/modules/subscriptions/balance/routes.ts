import type { Selectable } from 'kysely';
import { z } from 'zod';
import { currency, minorUnits } from '../../../../shared/pricing/index.ts';
import { requiredText, text, timestamp, wholeNumber } from '../../../../shared/schemas.ts';
import type { Context, Site } from '../../../platform/context.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import { invalidField, notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { tags } from '../checkout/fields.ts';
import { refuseIfEnded } from '../end.ts';
import { nameOf, type Subscription } from '../model.ts';
import type { Parts } from '../parts.ts';
import { subscriptionParams } from '../routes/sides.ts';
import { lockSubscription, readSubscription, save } from '../store.ts';
import { linksView, linkTo } from '../view.ts';
import { addCredit, lotsLeft, requireRoomForCredit } from './wallet.ts';

const PATH = '/v1/subscriptions/{id}/subscription_balance_entries';

const entryParams = subscriptionParams.extend({ entry: requiredText(100) });

const entryInput = z.strictObject({
  type: z.literal('CREDIT', { error: 'must be CREDIT' }),
  amount: minorUnits(1),
  currency,
  description: text(500).nullish().describe('Shown on the invoice'),
  tags: tags.nullish(),
});

const entryView = z.object({
  id: z.string(),
  created_at: timestamp,
  updated_at: timestamp,
  type: z.literal('CREDIT'),
  subscription_id: z.string(),
  amount: z.number().describe('Minor units'),
  remaining_amount: z.number(),
  currency: z.string(),
  description: z.string().nullable(),
  tags: z.record(z.string(), z.string()),
  _links: linksView,
});

const listView = z.object({
  _embedded: z.object({ subscription_balance_entries: z.array(entryView) }),
  page: z.object({ offset: z.number(), limit: z.number(), count: z.number().describe('Of all its entries') }),
  _links: linksView,
});

const entriesOf = (db: Db, { id }: Subscription) =>
  db.selectFrom('gh_balance_entries').selectAll().where('subscription_id', '=', id);

function linksOf(site: Site, subscription: Subscription, rest = '') {
  const path = `subscriptions/${nameOf(subscription)}`;
  return { self: linkTo(site, `${path}/subscription_balance_entries${rest}`), subscription: linkTo(site, path) };
}

async function presentEntries(
  { db, site }: Context,
  subscription: Subscription,
  rows: Array<Selectable<Tables['gh_balance_entries']>>,
) {
  const [shop, left] = [await site(), await lotsLeft(db, subscription)];
  return rows.map(
    ({ id, lot_id, amount, description, created_at, updated_at, ...row }): z.infer<typeof entryView> => ({
      ...{
        id: `sbe_${id}`,
        created_at: created_at.toISOString(),
        updated_at: updated_at.toISOString(),
        type: 'CREDIT',
      },
      ...{ subscription_id: nameOf(subscription), amount: Number(amount), remaining_amount: left.get(lot_id) ?? 0 },
      ...{
        currency: subscription.currency,
        description,
        tags: JSON.parse(row.tags),
        _links: linksOf(shop, subscription, `/sbe_${id}`),
      },
    }),
  );
}

const entryIdOf = (name: string) => Number(/^sbe_([1-9]\d{0,14})$/.exec(name)?.[1] ?? 0);

async function showEntry(context: Context, subscription: Subscription, name: string) {
  const [entry] = await presentEntries(
    context,
    subscription,
    await entriesOf(context.db, subscription).where('id', '=', entryIdOf(name)).execute(),
  );
  if (!entry) throw notFound(`Balance entry ${name}`);
  return entry;
}

export const balanceRoutes = ({ provisioners }: Parts): Route[] => [
  writeRoute({
    method: 'POST',
    path: PATH,
    summary: 'Give a subscription credit, which its next invoices use up',
    access: 'subscriptions:write',
    status: 201,
    params: subscriptionParams,
    body: jsonBody(entryInput),
    response: entryView,
    async handle(change, { params, body }) {
      const subscription = await lockSubscription(change.db, params.id);
      refuseIfEnded(subscription);
      if (body.currency !== subscription.currency)
        throw invalidField('currency', `must be ${subscription.currency}, as the subscription's is`);
      await requireRoomForCredit(change, subscription);
      const { id } = await addCredit(change, subscription, { ...body, tags: body.tags ?? {} });
      await save(change, provisioners, subscription);
      return showEntry(change, subscription, `sbe_${id}`);
    },
  }),
  readRoute({
    path: PATH,
    summary: "List a subscription's credits, newest first",
    access: 'subscriptions:read',
    params: subscriptionParams,
    query: z.strictObject({ limit: wholeNumber(1, 200).default(10), offset: wholeNumber(0, 1_000_000).default(0) }),
    response: listView,
    async handle(context, { params, query: { limit, offset } }) {
      const subscription = await readSubscription(context.db, params.id);
      const rows = await entriesOf(context.db, subscription).orderBy('id', 'desc').execute();
      return {
        _embedded: {
          subscription_balance_entries: await presentEntries(context, subscription, rows.slice(offset, offset + limit)),
        },
        page: { offset, limit, count: rows.length },
        _links: linksOf(await context.site(), subscription),
      };
    },
  }),
  readRoute({
    path: `${PATH}/{entry}`,
    summary: 'Show a credit',
    access: 'subscriptions:read',
    params: entryParams,
    response: entryView,
    handle: async (context, { params }) =>
      showEntry(context, await readSubscription(context.db, params.id), params.entry),
  }),
  writeRoute({
    method: 'PUT',
    path: `${PATH}/{entry}`,
    summary: "Replace a credit's tags",
    access: 'subscriptions:write',
    params: entryParams,
    body: jsonBody(z.strictObject({ tags })),
    response: entryView,
    async handle(change, { params: { id, entry }, body }) {
      const subscription = await readSubscription(change.db, id);
      await showEntry(change, subscription, entry);
      const columns = { tags: JSON.stringify(body.tags), updated_at: change.now };
      await change.db.updateTable('gh_balance_entries').set(columns).where('id', '=', entryIdOf(entry)).execute();
      await change.audit('subscription.credit_tagged', `subscription:${id}`, { entry });
      return showEntry(change, subscription, entry);
    },
  }),
];
