import { inWords } from '../../../shared/money.ts';
import type { Change, DataAccess } from '../../platform/context.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import { applyTrigger, type Provisioner, stopBilling } from '../entitlements/index.ts';
import { type Biller, type Billers, billerOf, type RefundInstruction } from '../orders/index.ts';
import { hasOpenOrLostDispute } from '../payments/index.ts';
import { isOvertaken } from './balance.ts';
import { type Held, moveRefund, supersede } from './move-refund.ts';
import { type CodedRefund, lockRefund } from './queries.ts';
import { eventOf } from './statuses.ts';
import { refundEvent } from './view.ts';

type Answer = Awaited<ReturnType<Biller['refund']>>;
type Locked = Awaited<ReturnType<typeof lockRefund>>;

const fail = (change: Change, held: Held, failure: string) =>
  moveRefund(change, held, { status: 'failed', failure }, { because: failure });

/** Checks the money once more, since the store or a bank may have acted after the approval. */
async function begin(change: Change, held: Locked): Promise<CodedRefund> {
  const { refund, payment, balance, refundsOfOrder } = held;
  // One at a time, so that the totals before each hold nothing that may yet be refused.
  const ahead = refundsOfOrder.find(({ status }) => status === 'processing');
  if (ahead) throw new Error(`It waits for the outcome of refund ${ahead.id} of the same order.`);

  const amount = BigInt(refund.amount);
  if (isOvertaken(refund, balance)) return supersede(change, held);
  if (amount > balance.left)
    return fail(change, held, `Only ${inWords(balance.left, refund.currency)} of the payment is left.`);
  if (await hasOpenOrLostDispute(change.db, refund.order_ref)) return fail(change, held, 'The payment is disputed.');

  const totals = {
    line_refunded_before: String(balance.lineRefunded),
    order_refunded_before: String(balance.orderRefunded),
    completes_line: Number(balance.lineRefunded + amount === payment.paid),
  };
  const because = `The biller of order ${refund.order_ref} is asked to refund ${inWords(amount, refund.currency)}.`;
  return moveRefund(change, held, { status: 'processing', ...totals }, { because });
}

/** The same on every try. Undefined when there is nothing to send. */
async function instructionFor(change: Change, id: number): Promise<RefundInstruction | undefined> {
  const held = await lockRefund(change.db, id);
  const refund = held.refund.status === 'approved' ? await begin(change, held) : held.refund;
  if (refund.status !== 'processing') return undefined;
  return {
    id: refund.instruction_id,
    orderRef: refund.order_ref,
    storeLineId: held.payment.storeLineId,
    completesLine: refund.completes_line === 1,
    amount: BigInt(refund.amount),
    currency: refund.currency,
    reason: `Refund request ${id} for ${refund.entitlement_code}`,
  };
}

/** The store's report would cancel it too, but may be late, and a gateway's does not say which line was meant. */
async function endEntitlement(change: Change, provisioners: Provisioner[], { entitlement, refund }: Held) {
  const why = { because: `Refund ${refund.id} returned all that was paid.` };
  const isPurchase = refund.order_line_id === entitlement.order_line_id;
  const after = isPurchase ? await applyTrigger(change, provisioners, entitlement, 'order_refunded', why) : entitlement;
  if (after.cancel_reason === 'refund') await stopBilling(change, after, 'now', why);
}

async function settle(change: Change, provisioners: Provisioner[], id: number, answer: Answer): Promise<void> {
  const held = await lockRefund(change.db, id);
  const { status, amount, currency, completes_line } = held.refund;
  if (status !== 'processing') return;
  if (answer.outcome === 'refused') return void (await fail(change, held, answer.reason.slice(0, 2000)));

  const [outcome, because] = answer.movedMoney
    ? (['refunded', `${inWords(amount, currency)} was refunded as ${answer.refundRef}.`] as const)
    : (['awaiting_payout', `The store recorded it as ${answer.refundRef}, but cannot send the money.`] as const);
  await moveRefund(change, held, { status: outcome, refund_ref: answer.refundRef }, { because });
  if (completes_line) await endEntitlement(change, provisioners, held);
}

/** The attempt is stored before the biller is called. An unknown outcome is settled by repeating the same call. */
export const refundCarrier = (data: DataAccess, billers: Billers, provisioners: Provisioner[]): Subscriber => ({
  events: [eventOf('approved')],
  async deliver(event, context) {
    const { id } = refundEvent.parse(event.data).refund;
    const instruction = await data.change('system', (change) => instructionFor(change, id));
    if (!instruction) return;
    const unknown: Answer = { outcome: 'refused', reason: `Gatehouse cannot refund at ${instruction.orderRef}.` };
    const answer = (await billerOf(billers, instruction.orderRef)?.refund(context, instruction)) ?? unknown;
    await data.change('system', (change) => settle(change, provisioners, id, answer));
  },
});
