import { randomUUID } from 'node:crypto';
import type { Change } from '../../platform/context.ts';
import { insertAll } from '../../platform/database/bulk.ts';
import type { Db } from '../../platform/database/tables.ts';
import { openOrders } from '../orders/index.ts';
import { type Calculation, saveSheets } from '../pricing/index.ts';
import { ORDER_PLACED } from './events.ts';
import { issueInvoices, type NewInvoice } from './invoices.ts';
import { type LinePlan, type OwnOrder, ownRefOf } from './own-order.ts';
import type { Placement } from './place-order.ts';

/** One order of a subscription. It has one line. */
export interface NewBill extends Omit<Placement, 'sheetId' | 'plan' | 'renews'> {
  calculation: Calculation;
  line: LinePlan;
  subscription: NonNullable<NewInvoice['subscription']>;
}

/** Gives the orders' references. Each has an open invoice, unless it is for nothing, as a trial's is. */
export async function placeBills(change: Change, bills: NewBill[]): Promise<string[]> {
  const { db } = change;
  const sheets = await saveSheets(
    db,
    bills.map(({ calculation }) => calculation),
  );
  const rows = bills.map(({ origin, buyer, line }, index) => ({
    token: randomUUID(),
    origin,
    sheet_id: sheets[index]?.id as number,
    buyer: JSON.stringify(buyer),
    plan: JSON.stringify([line]),
  }));
  const refs = (await insertAll(db, 'gh_own_orders', rows)).map(ownRefOf);
  const placed = bills.map((bill, index) => {
    const { currency, total_amount } = bill.calculation.priced;
    return { ...bill, ref: refs[index] as string, saved: sheets[index], currency, total: BigInt(total_amount) };
  });
  await openOrders(
    change,
    placed.map(({ ref, currency, total, customer_id, organization_id, store_user_id, billing_entity }) => {
      return { ref, currency, total, customer_id, organization_id, store_user_id, billing_entity };
    }),
  );
  for (const { ref, origin, currency, total } of placed) {
    await change.audit(ORDER_PLACED, `order:${ref}`, { origin });
    await change.publish(ORDER_PLACED, { order: ref, origin, currency, total_amount: Number(total) });
  }

  const invoiced = placed.filter(({ calculation }) => calculation.priced.subtotal > 0);
  await issueInvoices(
    change,
    invoiced.map((bill) => ({
      ...bill,
      billingEntity: bill.billing_entity,
      sheetId: bill.saved?.id as number,
    })),
  );
  return refs;
}

/** For a bill that is paid so late that its period begins with the payment. The caller holds the order's lock. */
export async function moveBilledPeriod(db: Db, own: OwnOrder, start: Date, end: Date): Promise<OwnOrder> {
  const plan = own.plan.map((line) => ({ ...line, dates: { from: null, until: end.getTime() } }));
  await db
    .updateTable('gh_own_orders')
    .set({ plan: JSON.stringify(plan) })
    .where('id', '=', own.id)
    .execute();
  await db
    .updateTable('gh_own_invoices')
    .set({ period_start: start, period_end: end })
    .where('own_order_id', '=', own.id)
    .execute();
  return { ...own, plan };
}
