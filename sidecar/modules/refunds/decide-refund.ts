import { inWords } from '../../../shared/money.ts';
import type { Change } from '../../platform/context.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import { readAmount } from './amounts.ts';
import { isOvertaken } from './balance.ts';
import { moveRefund, requireMove, supersede } from './move-refund.ts';
import { lockRefund } from './queries.ts';
import { refuseIfDisputed } from './request-refund.ts';

/** An admin may grant less than was asked for. */
export async function approveRefund(change: Change, id: number, answer: { amount?: string; note?: string }) {
  const held = await lockRefund(change.db, id);
  const { refund, balance } = held;
  requireMove(refund, 'approved');
  if (isOvertaken(refund, balance)) return supersede(change, held);
  await refuseIfDisputed(change.db, refund.order_ref);

  const amount = readAmount(answer.amount, BigInt(refund.amount), refund.currency);
  if (amount > balance.left)
    throw invalidField(
      'amount',
      `must be at most ${inWords(balance.left, refund.currency)}, which is all that is left`,
    );
  const fields = {
    amount: String(amount),
    note: answer.note || null,
    line_refunded_before: String(balance.lineRefunded),
  };
  const because = `An admin approved ${inWords(amount, refund.currency)} of ${inWords(refund.amount, refund.currency)}.`;
  return moveRefund(change, held, { status: 'approved', ...fields }, { because });
}

export async function rejectRefund(change: Change, id: number, answer: { note?: string }) {
  const fields = { status: 'rejected', note: answer.note || null } as const;
  return moveRefund(change, await lockRefund(change.db, id), fields, { because: 'An admin rejected the request.' });
}

export async function withdrawRefund(change: Change, id: number) {
  const why = { because: 'The customer withdrew the request.' };
  return moveRefund(change, await lockRefund(change.db, id), { status: 'withdrawn' }, why);
}

export async function confirmPayout(change: Change, id: number) {
  const held = await lockRefund(change.db, id);
  // The table also lets `processing` become `refunded`, but that is for the biller to say.
  if (held.refund.status !== 'awaiting_payout')
    throw new Refusal(409, 'invalid_transition', `Refund ${id} is ${held.refund.status}, and awaits no payout.`);
  return moveRefund(change, held, { status: 'refunded' }, { because: 'An admin confirmed that the money was sent.' });
}
