import type { Updateable } from 'kysely';
import type { Tables } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { Turn } from '../events/event.ts';
import type { SaleRow } from '../tables.ts';
import type { Session } from '../wire/session.ts';
import type { Subscription } from '../wire/subscription.ts';

/** Something sold before, which a sale pays for. */
export type Link = { code: string } | { order: string };

export type Sale = Omit<SaleRow, 'session' | 'subscription' | 'link'> & {
  session: Session | null;
  subscription: Subscription | null;
  link: Link | null;
};

export async function updateSale({ change }: Turn, id: string, fields: Updateable<Tables['gh_stripe_sales']>) {
  await change.db.updateTable('gh_stripe_sales').set(fields).where('id', '=', id).execute();
}

/** Finds the sale, or begins it. The first link that is seen stays. */
export async function openSale(turn: Turn, id: string, link?: Link): Promise<Sale> {
  const { db } = turn.change;
  await db
    .insertInto('gh_stripe_sales')
    .values({ id, account: turn.account.name, link: link && JSON.stringify(link) })
    .onDuplicateKeyUpdate((eb) => ({ link: eb.fn.coalesce('link', eb.val(link ? JSON.stringify(link) : null)) }))
    .execute();
  const row = await db.selectFrom('gh_stripe_sales').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
  if (row.account !== turn.account.name) {
    throw new Refusal(409, 'wrong_account', `${id} was first reported by the account ${row.account}.`);
  }
  const parsed = (json: string | null) => JSON.parse(json ?? 'null');
  return { ...row, session: parsed(row.session), subscription: parsed(row.subscription), link: parsed(row.link) };
}
