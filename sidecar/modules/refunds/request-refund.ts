import { randomUUID } from 'node:crypto';
import { localDate } from '../../../shared/calendar.ts';
import { inWords } from '../../../shared/money.ts';
import type { Decision, Policies } from '../../../shared/policies/index.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import type { Entitlement } from '../entitlements/index.ts';
import { paymentsOf } from '../orders/index.ts';
import { hasOpenOrLostDispute } from '../payments/index.ts';
import { policiesOf } from '../policies/index.ts';
import { readAmount } from './amounts.ts';
import { announceRefund, moveRefund } from './move-refund.ts';
import { type Account, type CodedRefund, lockAccount, requireRefund } from './queries.ts';
import { approvalOf, windowEnd } from './rules.ts';
import { eventOf, isOpen } from './statuses.ts';
import type { Refund } from './tables.ts';

const REFUND_REQUESTED = 'refund.requested';

// Each one mails the admin.
const MAX_REQUESTS_PER_PAYMENT = 10;

interface Request {
  payment_id?: number;
  amount?: string;
  reason?: string;
}

export async function refuseIfDisputed(db: Db, orderRef: string): Promise<void> {
  if (await hasOpenOrLostDispute(db, orderRef))
    throw new Refusal(409, 'payment_disputed', 'This payment is disputed, so the bank decides who gets the money.');
}

const ofPayment = ({ refundsOfOrder, payment }: Account) =>
  refundsOfOrder.filter(({ order_line_id }) => order_line_id === payment.lineId);

/** The newest payment is meant even when nothing is left of it, or a repeated request would refund the one before. */
async function lockRefundable(db: Db, entitlement: Entitlement, paymentId: number | undefined): Promise<Account> {
  const payment = (await paymentsOf(db, entitlement)).find(({ lineId }) => (paymentId ?? lineId) === lineId);
  if (!payment && paymentId) throw invalidField('payment_id', `is not a payment for ${entitlement.code}`);
  if (!payment) throw new Refusal(409, 'nothing_to_refund', `No payment is known for ${entitlement.code}.`);

  const key = { entitlement_id: entitlement.id, order_ref: payment.orderRef, order_line_id: payment.lineId };
  const account = await lockAccount(db, key);
  const open = ofPayment(account).find(({ status }) => isOpen(status));
  if (open) throw new Refusal(409, 'refund_in_progress', `Refund ${open.id} of this payment is ${open.status}.`);
  if (account.balance.left === 0n)
    throw new Refusal(409, 'nothing_to_refund', 'This payment was free, or has been refunded or voided.');
  await refuseIfDisputed(db, payment.orderRef);
  return account;
}

async function insert(
  change: Change,
  account: Account,
  fields: Pick<Refund, 'requested_by' | 'reason'>,
  amount: bigint,
) {
  const { db, now } = change;
  const { entitlement, payment, balance } = account;
  const row = {
    ...fields,
    instruction_id: randomUUID(),
    entitlement_id: entitlement.id,
    order_ref: payment.orderRef,
    order_line_id: payment.lineId,
    status: 'pending',
    amount,
    currency: payment.currency,
    line_refunded_before: balance.lineRefunded,
    order_refunded_before: balance.orderRefunded,
    created_at: now,
    updated_at: now,
  } as const;
  return { entitlement, refund: await requireRefund(db, await insertedId(db.insertInto('gh_refunds').values(row))) };
}

/** Gives the policy values that let the request in. */
async function admit(
  change: Change,
  account: Account,
  policy: Policies['refund'],
  amount: bigint,
): Promise<Decision[]> {
  const { payment, balance } = account;
  const end = windowEnd(payment, policy);
  if (!end) throw new Refusal(409, 'not_refundable', 'This purchase cannot be refunded on request.');
  if (change.now > end) {
    const date = localDate(end, (await change.site()).timeZone);
    throw new Refusal(409, 'refund_window_closed', `The time to ask for a refund of this payment ended on ${date}.`);
  }
  if (ofPayment(account).filter(({ requested_by }) => requested_by === 'customer').length >= MAX_REQUESTS_PER_PAYMENT)
    throw new Refusal(
      409,
      'too_many_requests',
      `A payment takes ${MAX_REQUESTS_PER_PAYMENT} requests. Ask the seller.`,
    );

  if (amount === balance.left) return [policy.refund_window_days];
  if (policy.allow_partial_refunds.value) return [policy.refund_window_days, policy.allow_partial_refunds];
  throw invalidField('amount', `must be all of ${inWords(balance.left, payment.currency)}, or be left out`);
}

export async function requestAsCustomer(change: Change, asked: Entitlement, request: Request): Promise<CodedRefund> {
  const account = await lockRefundable(change.db, asked, request.payment_id);
  const { entitlement, payment, balance } = account;
  const { refund: policy } = await policiesOf(change.db, entitlement);
  const amount = readAmount(request.amount, balance.left, payment.currency);
  const decidedBy = await admit(change, account, policy, amount);

  const held = await insert(change, account, { requested_by: 'customer', reason: request.reason || null }, amount);
  const because = `The customer asked for ${inWords(amount, payment.currency)} back from order ${payment.orderRef}.`;
  await announceRefund(change, held, REFUND_REQUESTED, { because, decidedBy });

  const { isGranted, ...why } = approvalOf(policy, account, amount);
  if (isGranted) return moveRefund(change, held, { status: 'approved' }, why);
  await announceRefund(change, held, eventOf('pending'), why);
  return held.refund;
}

/** The policy binds customers only: an admin could make any refund in the store anyway. */
export async function requestAsAdmin(change: Change, asked: Entitlement, request: Request & { approve: boolean }) {
  const account = await lockRefundable(change.db, asked, request.payment_id);
  const { payment, balance } = account;
  const amount = readAmount(request.amount, balance.left, payment.currency);
  const held = await insert(change, account, { requested_by: 'admin', reason: request.reason || null }, amount);
  const because = `An admin entered a refund of ${inWords(amount, payment.currency)} from order ${payment.orderRef}.`;
  await announceRefund(change, held, REFUND_REQUESTED, { because });
  if (request.approve) return moveRefund(change, held, { status: 'approved' }, { because: 'An admin approved it.' });
  await announceRefund(change, held, eventOf('pending'), { because: "It waits for an admin's approval." });
  return held.refund;
}
