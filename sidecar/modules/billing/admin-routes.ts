import { z } from 'zod';
import { daysAfter, parseInstant } from '../../../shared/calendar.ts';
import { sumOf } from '../../../shared/money.ts';
import { dataOf, recordId, requiredText, text } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { itemsOf, sheetView } from '../pricing/index.ts';
import { readRefundAmount, refundAmount } from '../refunds/index.ts';
import { REFUND_ORDERED } from './events.ts';
import { readInvoice } from './invoices.ts';
import { isBill, lockOwnOrder, type OwnOrder } from './own-order.ts';
import { cancelOrder, payOrder, requireUnpaid } from './pay-order.ts';
import { balanceOf } from './refunds/balance.ts';
import { beginRefund, finishRefund } from './refunds/refund-order.ts';
import { ownOrderView, presentOwnOrder } from './view.ts';

const MAX_DAYS_PAID_AHEAD = 90;

export const refParams = z.object({ ref: requiredText(100) });

const paymentInput = z.strictObject({
  paid_at: z.iso.datetime({ offset: true, error: 'must be a time like 2030-01-31T12:00:00Z' }).optional(),
  note: text(255).optional().describe("Such as the bank transfer's reference"),
});

const refundInput = z.strictObject({
  amount: refundAmount.optional().describe('With tax. Default: all that is left'),
  item_ids: z.array(recordId).max(5000).default([]).describe('Default: every line, fee and the shipping'),
  reason: text(2000).default(''),
});

function refuseBill(own: OwnOrder): void {
  if (isBill(own)) throw new Refusal(409, 'subscription_bill', `Pay or void ${own.ref} through its subscription.`);
}

async function recordPayment(
  change: Change,
  provisioners: Provisioner[],
  own: OwnOrder,
  { paid_at, note }: z.infer<typeof paymentInput>,
) {
  refuseBill(own);
  requireUnpaid(own);
  const paidAt = paid_at === undefined ? change.now : parseInstant(paid_at, 'UTC');
  if (!paidAt || paidAt > change.now) throw invalidField('paid_at', 'must be a time that has passed');
  // A slip in the year would give a key that has already expired.
  if (paidAt < daysAfter(own.order.created_at, -MAX_DAYS_PAID_AHEAD))
    throw invalidField('paid_at', `must be at most ${MAX_DAYS_PAID_AHEAD} days before the order`);
  await payOrder(change, provisioners, own, { paidAt, note });
}

async function orderRefund(
  change: Change,
  provisioners: Provisioner[],
  own: OwnOrder,
  input: z.infer<typeof refundInput>,
) {
  const { ref, order } = own;
  const ids = itemsOf(own.sheet).map(({ id }) => id);
  const [known, meant] = [new Set(ids), new Set(input.item_ids)];
  const unknown = input.item_ids.findIndex((id) => !known.has(id));
  if (unknown >= 0) throw invalidField(`item_ids.${unknown}`, `is not an item of ${ref}`);
  const { left } = await balanceOf(change.db, own);
  const most = order.paid_at
    ? sumOf(left.filter((_part, index) => meant.size === 0 || meant.has(ids[index] ?? 0)))
    : 0n;
  if (most === 0n) throw new Refusal(409, 'nothing_to_refund', `Nothing of this is left to refund in ${ref}.`);

  const amount = readRefundAmount(input.amount, most, order.currency);
  const refund = await beginRefund(change, own, amount, { itemIds: [...meant], reason: input.reason });
  if (own.paid_by === null) await finishRefund(change, provisioners, own, refund, { outcome: 'done' });
  else await change.publish(REFUND_ORDERED, { order: ref, refund_id: refund.id, currency: order.currency });
}

export function adminRoutes(provisioners: Provisioner[]): Route[] {
  const action = <Body>(
    verb: string,
    summary: string,
    input: z.ZodType<Body>,
    act: (change: Change, provisioners: Provisioner[], own: OwnOrder, body: Body) => Promise<void>,
  ) =>
    writeRoute({
      method: 'POST',
      path: `/v1/orders/{ref}/${verb}`,
      summary,
      access: 'orders:write',
      params: refParams,
      body: jsonBody(input),
      response: dataOf(ownOrderView),
      async handle(change, { params: { ref }, body }) {
        await act(change, provisioners, await lockOwnOrder(change.db, ref), body);
        return { data: await presentOwnOrder(change.db, ref) };
      },
    });

  return [
    readRoute({
      path: '/v1/orders/{ref}/items',
      summary: "Show the lines, fees, totals and refunds of an order of Gatehouse's own",
      access: 'orders:read',
      params: refParams,
      response: dataOf(ownOrderView),
      handle: async ({ db }, { params }) => ({ data: await presentOwnOrder(db, params.ref) }),
    }),
    action('pay', 'Record that an order of our own was paid in full, as by bank transfer', paymentInput, recordPayment),
    action('cancel', 'Cancel an unpaid order of our own', z.strictObject({}), (change, _, own) => {
      refuseBill(own);
      return cancelOrder(change, provisioners, own);
    }),
    action('refund', 'Refund all or part of an order of our own', refundInput, orderRefund),
    readRoute({
      path: '/v1/invoices/{ref}/items',
      summary: 'Show the lines, fees and totals of an invoice of our own',
      access: 'orders:read',
      params: refParams,
      response: dataOf(sheetView),
      handle: async ({ db }, { params }) => ({ data: (await readInvoice(db, params.ref)).sheet }),
    }),
  ];
}
