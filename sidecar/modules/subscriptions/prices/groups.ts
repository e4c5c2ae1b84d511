import { z } from 'zod';
import { dataOf, idParams, requiredText } from '../../../../shared/schemas.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { planGroupOfPrice } from './plan-groups.ts';
import { findPrice } from './price.ts';

const groupInput = z.strictObject({
  name: requiredText(255),
  upgrade_path: z.boolean().default(true).describe('Whether customers may switch within it'),
  prices: z
    .array(requiredText(100))
    .max(100)
    .describe("From the lowest tier up. One of Stripe's is like stripe:price_1"),
});

const groupView = z.object({
  id: z.number(),
  name: z.string(),
  upgrade_path: z.boolean(),
  prices: z.array(z.string()),
});

const selectGroups = (db: Db) => db.selectFrom('gh_price_groups').selectAll();

const membershipOf = (db: Db, price: string) =>
  db.selectFrom('gh_group_prices').select('group_id').where('price', '=', price).executeTakeFirst();

async function readGroup(db: Db, id: number): Promise<z.infer<typeof groupView>> {
  const group = await selectGroups(db).where('id', '=', id).executeTakeFirst();
  if (!group) throw notFound(`Price group ${id}`);
  const members = await db
    .selectFrom('gh_group_prices')
    .select('price')
    .where('group_id', '=', id)
    .orderBy('position')
    .execute();
  return { ...group, upgrade_path: Boolean(group.upgrade_path), prices: members.map(({ price }) => price) };
}

type Ladder = Pick<z.infer<typeof groupView>, 'upgrade_path' | 'prices'>;

/** The recurring prices of a membership group, less those of plans that take no new members. */
async function ladderOfPlans(context: Context, id: string): Promise<Ladder | undefined> {
  const price = await findPrice(context.db, id);
  const group = price && (await planGroupOfPrice(context, price));
  if (!group) return undefined;
  const held = group.offers.find(({ offer }) => offer.id === id)?.plan;
  const steps = group.offers.filter(({ offer, plan, isOpen }) => offer.interval_unit && (isOpen || plan === held));
  return { upgrade_path: group.upgrade_path, prices: steps.map(({ offer }) => offer.id) };
}

/** The price group that the seller keeps, and that which follows from a group of membership plans. */
export async function groupsOf(context: Context, price: string): Promise<Ladder[]> {
  const membership = await membershipOf(context.db, price);
  const kept = membership && (await readGroup(context.db, membership.group_id));
  return [kept, await ladderOfPlans(context, price)].flatMap((group) => group ?? []);
}

/** The one by which a change from one price to another is judged. */
export async function groupOf(context: Context, from: string, to: string): Promise<Ladder | undefined> {
  const shared = (await groupsOf(context, from)).filter(({ prices }) => prices.includes(to));
  return shared.find(({ upgrade_path }) => upgrade_path) ?? shared[0];
}

async function whyNotInGroup(db: Db, price: string): Promise<string | undefined> {
  const membership = await membershipOf(db, price);
  if (membership) return `is already in group ${membership.group_id}`;
  if (price.startsWith('stripe:')) return undefined;
  return (await findPrice(db, price))?.interval_unit ? undefined : 'must be a recurring price';
}

async function fillGroup({ db, audit }: Change, id: number, prices: string[]): Promise<void> {
  await db.deleteFrom('gh_group_prices').where('group_id', '=', id).execute();
  for (const [position, price] of prices.entries()) {
    const cause = prices.indexOf(price) < position ? 'is given twice' : await whyNotInGroup(db, price);
    if (cause) throw invalidField(`prices.${position}`, cause);
    await db.insertInto('gh_group_prices').values({ price, group_id: id, position }).execute();
  }
  await audit('price_group.saved', `price_group:${id}`, { prices });
}

const columnsOf = ({ name, upgrade_path }: z.infer<typeof groupInput>) => ({
  name,
  upgrade_path: Number(upgrade_path),
});

export const groupRoutes: Route[] = [
  readRoute({
    path: '/v1/price-groups',
    summary: 'List the upgrade groups',
    access: 'pricing:read',
    query: pageQuery,
    response: pageOf(groupView),
    handle: ({ db }, { query }) =>
      newestFirst(selectGroups(db), query, (rows) => Promise.all(rows.map(({ id }) => readGroup(db, id)))),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/price-groups',
    summary: 'Add a group of prices between which customers can switch',
    access: 'pricing:write',
    status: 201,
    body: jsonBody(groupInput),
    response: dataOf(groupView),
    async handle(change, { body }) {
      const id = await insertedId(change.db.insertInto('gh_price_groups').values(columnsOf(body)));
      await fillGroup(change, id, body.prices);
      return { data: await readGroup(change.db, id) };
    },
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/price-groups/{id}',
    summary: 'Replace an upgrade group',
    access: 'pricing:write',
    params: idParams,
    body: jsonBody(groupInput),
    response: dataOf(groupView),
    async handle(change, { params: { id }, body }) {
      await readGroup(change.db, id);
      await change.db.updateTable('gh_price_groups').set(columnsOf(body)).where('id', '=', id).execute();
      await fillGroup(change, id, body.prices);
      return { data: await readGroup(change.db, id) };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: '/v1/price-groups/{id}',
    summary: 'Delete an upgrade group. Its prices stay',
    access: 'pricing:write',
    params: idParams,
    response: dataOf(groupView),
    async handle({ db, audit }, { params: { id } }) {
      const data = await readGroup(db, id);
      await db.deleteFrom('gh_group_prices').where('group_id', '=', id).execute();
      await db.deleteFrom('gh_price_groups').where('id', '=', id).execute();
      await audit('price_group.deleted', `price_group:${id}`);
      return { data };
    },
  }),
];
