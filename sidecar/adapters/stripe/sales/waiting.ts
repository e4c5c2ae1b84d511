import { z } from 'zod';
import { selectOrders } from '../../../modules/orders/index.ts';
import type { Change, Context } from '../../../platform/context.ts';
import type { Sweep } from '../../../platform/work/handlers.ts';
import type { Turn } from '../events/event.ts';
import { settleSale } from './settle-sale.ts';

export const SETTLE_SALE = 'stripe.settle_sale';

export const settleJob = z.object({ account: z.string(), id: z.string() });

const BATCH = 100;

function dueSales({ db, now }: Context) {
  const sales = db.selectFrom('gh_stripe_sales').select(['id', 'account']).limit(BATCH);
  const paidOrders = selectOrders(db).clearSelect().select('ref').where('paid_at', 'is not', null);
  return {
    timedOut: sales.where('wait_until', '<=', now),
    met: sales.where('awaited_order', 'is not', null).where('awaited_order', 'in', paidOrders),
  };
}

/** Takes up the sales whose time is up, and those whose store order has come. */
export const waitingSales: Sweep = {
  async isDue(context) {
    for (const due of Object.values(dueSales(context))) {
      if (await due.executeTakeFirst()) return true;
    }
    return false;
  },
  async run(change) {
    const { timedOut, met } = dueSales(change);
    const ends = [
      [timedOut, { wait_until: null, has_waited: 1 }],
      [met, { awaited_order: null }],
    ] as const;
    let isAnyTaken = false;
    for (const [due, fields] of ends) {
      for (const sale of await due.forUpdate().skipLocked().execute()) {
        await change.db.updateTable('gh_stripe_sales').set(fields).where('id', '=', sale.id).execute();
        await change.schedule(SETTLE_SALE, sale);
        isAnyTaken = true;
      }
    }
    return isAnyTaken;
  },
};

/** What was sold at a price before it was mapped is replaced by the product. */
export async function deliverUnmapped(change: Change, account: string, price: string): Promise<void> {
  const { db } = change;
  const unmapped = db
    .selectFrom('gh_stripe_unmapped')
    .select('sale')
    .where('account', '=', account)
    .where('price', '=', price);
  await db.updateTable('gh_stripe_invoices').set({ is_pending: 1 }).where('sale', 'in', unmapped).execute();
  for (const { sale } of await unmapped.execute()) await change.schedule(SETTLE_SALE, { account, id: sale });
  await db.deleteFrom('gh_stripe_unmapped').where('account', '=', account).where('price', '=', price).execute();
}

export const settleQueued = (turn: Turn, payload: unknown) => settleSale(turn, settleJob.parse(payload).id);
