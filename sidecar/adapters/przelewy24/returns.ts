import { z } from 'zod';
import { inWords } from '../../../shared/money.ts';
import type { Change } from '../../platform/context.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import type { Account } from './account.ts';
import { type Paid, Rejected } from './client.ts';
import { PAYMENT_UNCLAIMED, REFUND_FAILED, RETURN_ORDERED } from './events.ts';
import { refundOnce } from './refund.ts';

const REASONS = { card_check: 'Card check', unclaimed: 'Payment no longer due' };

const orderedReturn = z.object({
  payment: z.string(),
  session: z.string(),
  amount: z.number(),
  currency: z.string(),
  cause: z.enum(['card_check', 'unclaimed']),
});

/** Gives back a payment that buys nothing. Safe to repeat. */
export async function orderReturn(change: Change, paid: Paid, cause: keyof typeof REASONS): Promise<void> {
  const { orderId: payment, sessionId: session, amount, currency } = paid;
  await change.publish(RETURN_ORDERED, { payment, session, amount: Number(amount), currency, cause }, payment);
  if (cause === 'unclaimed')
    await change.publish(PAYMENT_UNCLAIMED, { payment, amount: inWords(amount, currency) }, payment);
}

export const returnSubscriber = (account: Account): Subscriber => ({
  events: [RETURN_ORDERED],
  async deliver(event, context) {
    const { payment, session, amount, currency, cause } = orderedReturn.parse(event.data);
    const paid = { orderId: payment, sessionId: session, amount: BigInt(amount), currency };
    // Only a verified payment can be refunded. If this one was verified before, the refund succeeds anyway.
    if (cause === 'unclaimed') {
      await account.client.verify(paid).catch((error) => {
        if (!(error instanceof Rejected)) throw error;
      });
    }
    const answer = await refundOnce(account, context, paid, { id: `return:${payment}`, reason: REASONS[cause] });
    if (answer.outcome === 'done') return;
    const failure = { payment, amount: inWords(amount, currency), reason: answer.reason };
    await account.data.change('system', (change) => change.publish(REFUND_FAILED, failure, event.id));
  },
});
