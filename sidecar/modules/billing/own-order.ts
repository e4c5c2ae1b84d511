import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { findOrder, lockOrderByRef, type OrderLine } from '../orders/index.ts';
import { type Party, readSheet } from '../pricing/index.ts';

export const OWN_STORE = 'gatehouse';

export const ownRefOf = (id: number) => `${OWN_STORE}:${id}`;

export const isOwnRef = (ref: string) => ref.startsWith(`${OWN_STORE}:`);

/** What becomes of a line once it is paid. Lines of one group give one entitlement. */
export type LinePlan = { group?: string } & Pick<
  OrderLine,
  'continues' | 'subscriptionRef' | 'period' | 'dates' | 'share' | 'price' | 'isTrial'
>;

export const ownIdOf = (ref: string) => Number(ref.slice(OWN_STORE.length + 1));

/** Only its subscription may pay or cancel it. Its invoice, if it has one, is issued before the payment. */
export const isBill = ({ origin }: { origin: string }) => origin.startsWith('subscription:');

export async function findOwnOrder(db: Db, ref: string) {
  const order = isOwnRef(ref) ? await findOrder(db, ref) : undefined;
  if (!order) return undefined;
  const id = ownIdOf(order.ref);
  const own = await db.selectFrom('gh_own_orders').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
  const [buyer, plan]: [Party, LinePlan[]] = [JSON.parse(own.buyer), JSON.parse(own.plan)];
  return { ...own, ref: order.ref, buyer, plan, order, sheet: await readSheet(db, own.sheet_id) };
}
export type OwnOrder = NonNullable<Awaited<ReturnType<typeof findOwnOrder>>>;

export async function requireOwnOrder(db: Db, ref: string): Promise<OwnOrder> {
  const found = await findOwnOrder(db, ref);
  if (!found) throw notFound(`An order of Gatehouse's own named ${ref}`);
  return found;
}

export async function lockOwnOrder(db: Db, ref: string): Promise<OwnOrder> {
  await lockOrderByRef(db, ref);
  return requireOwnOrder(db, ref);
}

export async function unpaidRenewalOf(db: Db, code: string): Promise<string | undefined> {
  for (const { id } of await db.selectFrom('gh_own_orders').select('id').where('renews', '=', code).execute()) {
    if ((await findOrder(db, ownRefOf(id)))?.state === 'unpaid') return ownRefOf(id);
  }
  return undefined;
}
