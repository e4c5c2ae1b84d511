import { randomUUID } from 'node:crypto';
import { inWords, smaller, sumOf } from '../../../../shared/money.ts';
import { lessShares, type Share, shareRefund } from '../../../../shared/pricing/index.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import type { BillerAnswer } from '../../orders/index.ts';
import { hasOpenOrLostDispute } from '../../payments/index.ts';
import { itemsOf } from '../../pricing/index.ts';
import { issueCreditNote } from '../credit-notes.ts';
import type { OwnOrder } from '../own-order.ts';
import { reportOrder } from '../report-order.ts';
import type { OrderRefund } from '../tables.ts';
import { balanceOf, selectRefunds, sharesOf, storedShares } from './balance.ts';

// The callers hold the order's lock.

interface Wish {
  instructionId?: string;
  itemIds: number[];
  reason: string;
}

async function insertRefund(change: Change, own: OwnOrder, shares: Share[], wish: Wish, status: OrderRefund['status']) {
  const { db, now } = change;
  const row = {
    own_order_id: own.id,
    instruction_id: wish.instructionId ?? randomUUID(),
    status,
    amount: sumOf(shares),
    shares: storedShares(shares),
    item_ids: JSON.stringify(wish.itemIds),
    reason: wish.reason,
    created_at: now,
  };
  const id = await insertedId(db.insertInto('gh_own_refunds').values(row));
  return selectRefunds(db).where('id', '=', id).executeTakeFirstOrThrow();
}

export async function addOutsideRefund(change: Change, own: OwnOrder, shares: Share[]): Promise<void> {
  const wish = { itemIds: [], reason: 'Made at the gateway' };
  await issueCreditNote(change, own, await insertRefund(change, own, shares, wish, 'refunded'));
}

/** Gives what was refunded at the gateway its row and its credit note. Safe to repeat. */
export async function recordOutsideRefund(change: Change, own: OwnOrder): Promise<void> {
  const { outside } = await balanceOf(change.db, own);
  if (outside) await addOutsideRefund(change, own, outside);
}

/** Stores the refund as pending, with its share of each item, before any money moves. */
export async function beginRefund(change: Change, own: OwnOrder, amount: bigint, wish: Wish): Promise<OrderRefund> {
  const { afterOurs, outside, left, leftTotal } = await balanceOf(change.db, own);
  const [items, meant] = [itemsOf(own.sheet), new Set(wish.itemIds)];
  const isMeant = (index: number) => meant.size === 0 || meant.has(items[index]?.id ?? 0);
  // A refund at the gateway names no item, so it does not count against these.
  const most = smaller(leftTotal, sumOf(afterOurs.filter((_part, index) => isMeant(index))));
  if (amount > most)
    throw new Refusal(409, 'nothing_to_refund', `Only ${inWords(most, own.order.currency)} of it is left to refund.`);
  if (await hasOpenOrLostDispute(change.db, own.ref)) throw new Refusal(409, 'disputed', 'The payment is disputed.');
  if (outside) await recordOutsideRefund(change, own);

  const shares = shareRefund(amount, left, isMeant);
  const refund = await insertRefund(change, own, shares, wish, 'pending');
  await change.audit('order.refund_begun', `order:${own.ref}`, { refund: refund.id, amount: Number(amount) });
  return refund;
}

export async function reportRefunds(change: Change, provisioners: Provisioner[], own: OwnOrder): Promise<void> {
  const { refunds, paid } = await balanceOf(change.db, own);
  const made = refunds.filter(({ status }) => status === 'refunded');
  const refunded = lessShares(paid, made.map(sharesOf).reduce(lessShares, paid));
  const meant = new Set<number>(made.flatMap(({ item_ids }) => JSON.parse(item_ids)));
  const lineRefunds = own.sheet.lines.map(({ id, total }, index) => {
    const refundedTotal = refunded[index]?.amount ?? 0n;
    // A share of a goodwill refund can happen to cover a very small line.
    return { refundedTotal, isRefunded: refundedTotal === BigInt(total) && meant.has(id) };
  });
  const refundedTotal = sumOf(refunded);
  const state = refundedTotal === BigInt(own.order.total) ? 'refunded' : 'paid';
  const paidAt = own.order.paid_at ?? undefined;
  await reportOrder(change, provisioners, own, { state, paidAt, refundedTotal, lineRefunds });
}

export async function finishRefund(
  change: Change,
  provisioners: Provisioner[],
  own: OwnOrder,
  { id, amount }: OrderRefund,
  answer: BillerAnswer<{ refundRef?: string }>,
): Promise<void> {
  const outcome =
    answer.outcome === 'done'
      ? ({ status: 'refunded', refund_ref: answer.refundRef ?? null } as const)
      : ({ status: 'failed', failure: answer.reason.slice(0, 2000) } as const);
  const pending = change.db.updateTable('gh_own_refunds').where('id', '=', id).where('status', '=', 'pending');
  if ((await pending.set(outcome).executeTakeFirst()).numUpdatedRows === 0n) return;
  await change.audit('order.refund_ended', `order:${own.ref}`, { refund: id, status: outcome.status });
  if (answer.outcome !== 'done') return;
  await reportRefunds(change, provisioners, own);
  await issueCreditNote(change, own, { id, amount });
}
