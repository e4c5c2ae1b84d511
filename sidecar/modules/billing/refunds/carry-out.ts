import { z } from 'zod';
import { inWords } from '../../../../shared/money.ts';
import type { Change, DataAccess } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { type Message, toAdminAsPublished } from '../../../platform/message.ts';
import type { Subscriber } from '../../../platform/work/handlers.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import { type Biller, type Billers, billerOf, groupOfLine, type RefundInstruction } from '../../orders/index.ts';
import { chargesKnownAs, chargesOfOrder } from '../../payments/index.ts';
import { REFUND_ORDERED, REFUND_REFUSED } from '../events.ts';
import { lockOwnOrder, type OwnOrder, requireOwnOrder } from '../own-order.ts';
import type { OrderRefund } from '../tables.ts';
import { selectRefunds } from './balance.ts';
import { creditOutsideRefunds } from './outside.ts';
import { beginRefund, finishRefund } from './refund-order.ts';

export interface RefundParts {
  data: DataAccess;
  provisioners: Provisioner[];
  gateways: Billers;
  endSubscription: Biller['endSubscription'];
}

type Answer = Awaited<ReturnType<Biller['refund']>>;

async function askGateway({ data, gateways }: RefundParts, own: OwnOrder, refund: OrderRefund): Promise<Answer> {
  const { paid_by: paidBy, ref: orderRef, order } = own;
  const recorded = { outcome: 'done', refundRef: `${orderRef}/${refund.id}`, movedMoney: false } as const;
  if (refund.status === 'failed') return { outcome: 'refused', reason: refund.failure ?? '' };
  if (paidBy === null) return recorded;
  if (refund.refund_ref) return { outcome: 'done', refundRef: refund.refund_ref, movedMoney: true };
  const instruction = {
    ...{ id: refund.instruction_id, orderRef, paidBy, storeLineId: '', completesLine: false },
    ...{ amount: BigInt(refund.amount), currency: order.currency, reason: refund.reason },
  };
  const answer = await billerOf(gateways, paidBy)?.refund(data.read(), instruction);
  return answer ?? { outcome: 'refused', reason: `Gatehouse cannot refund at ${paidBy}.` };
}

/** Safe to repeat: the gateway knows the refund by its instruction's id. */
async function carryOut(parts: RefundParts, ref: string, refund: OrderRefund): Promise<Answer> {
  const { data, provisioners } = parts;
  const own = await requireOwnOrder(data.read().db, ref);
  const answer = await askGateway(parts, own, refund);
  await data.change('system', async (change) =>
    finishRefund(change, provisioners, await lockOwnOrder(change.db, ref), refund, answer),
  );
  // While it was pending, a refund in the gateway's dashboard may have been taken for it.
  for (const charge of answer.outcome === 'done' ? [] : await chargesOfOrder(data.read().db, own.order))
    await creditOutsideRefunds(data, provisioners, charge);
  return answer;
}

function itemsUnder({ sheet, plan }: OwnOrder, storeLineId: string): number[] {
  const group = groupOfLine(storeLineId);
  const lines = sheet.lines.filter(({ id }, index) => (group ? plan[index]?.group === group : `${id}` === storeLineId));
  return lines.map(({ id }) => id);
}

async function refundFor(change: Change, { id, orderRef, storeLineId, amount, reason }: RefundInstruction) {
  const own = await lockOwnOrder(change.db, orderRef);
  const known = await selectRefunds(change.db).where('instruction_id', '=', id).executeTakeFirst();
  return (
    known ?? beginRefund(change, own, amount, { instructionId: id, itemIds: itemsUnder(own, storeLineId), reason })
  );
}

/** Carries out the refunds that customers ask for. */
export const ownBiller = (parts: RefundParts): Biller => ({
  endSubscription: parts.endSubscription,
  async refund(_context, instruction) {
    const refund = await parts.data
      .change('system', (change) => refundFor(change, instruction))
      .catch((error) => (error instanceof Refusal ? error : Promise.reject(error)));
    if (refund instanceof Refusal) return { outcome: 'refused', reason: refund.message };
    return carryOut(parts, instruction.orderRef, refund);
  },
});

const ordered = z.object({ order: z.string(), refund_id: z.number(), currency: z.string() });

/** Carries out those that the seller orders. */
export const orderedRefunds = (parts: RefundParts): Subscriber => ({
  events: [REFUND_ORDERED],
  async deliver(event, { db }) {
    const { order, refund_id, currency } = ordered.parse(event.data);
    const refund = await selectRefunds(db).where('id', '=', refund_id).executeTakeFirstOrThrow();
    const answer = await carryOut(parts, order, refund);
    if (answer.outcome === 'done') return;
    const news = { order, amount: inWords(refund.amount, currency), failure: answer.reason };
    await parts.data.change('system', (change) => change.publish(REFUND_REFUSED, news, String(refund_id)));
  },
});

/** A refund in the gateway's own dashboard needs a credit note too. */
export const outsideRefunds = ({ data, provisioners }: RefundParts): Subscriber => ({
  events: ['payment.refunded'],
  async deliver(event, { db }) {
    const [charge] = await chargesKnownAs(db, [z.object({ payment: z.string() }).parse(event.data).payment]);
    if (charge) await creditOutsideRefunds(data, provisioners, charge);
  },
});

export const refundRefusedAlert: Message = {
  name: 'order_refund_refused',
  event: REFUND_REFUSED,
  kind: 'alert',
  subject: 'A refund of {{amount}} has not gone through',
  body: 'The gateway refused the refund of order {{order}}. {{failure}}',
  samples: { order: 'gatehouse:12', amount: '49.00 USD', failure: 'The charge is too old to refund.' },
  compose: toAdminAsPublished,
};
