import { z } from 'zod';
import { formatMinorUnits } from '../../../../shared/money.ts';
import { type Biller, type Billers, groupOfLine, storeIdOf } from '../../../modules/orders/index.ts';
import type { CallPlugin } from '../plugin-client.ts';

const refused = z.object({ outcome: z.literal('refused'), reason: z.string() });
const done = z.object({ outcome: z.literal('done') });
const endAnswer = z.union([refused, done]);
const refundAnswer = z.union([refused, done.extend({ refund_id: z.number(), moved_money: z.boolean() })]);

/** The plugin carries out each instruction once, and gives a repeat the first answer. */
const billerFor = (store: string, callPlugin: CallPlugin): Biller => ({
  async endSubscription(context, { id, ref, when }) {
    const instruction = { store, id, subscription_id: storeIdOf(ref) ?? 0, when };
    return endAnswer.parse(await callPlugin(context, 'subscriptions', instruction));
  },

  async refund(context, { id, orderRef, storeLineId, completesLine, amount, currency, reason }) {
    const instruction = {
      store,
      id,
      order_id: storeIdOf(orderRef) ?? 0,
      // The line of an imported bundle has a part for each key, like `12:3`.
      line_id: Number.parseInt(storeLineId, 10) || 0,
      line_group: groupOfLine(storeLineId),
      completes_line: completesLine,
      amount: formatMinorUnits(amount, currency),
      currency,
      reason,
    };
    const answer = refundAnswer.parse(await callPlugin(context, 'refunds', instruction));
    if (answer.outcome === 'refused') return answer;
    return { outcome: 'done', refundRef: `${store}:${answer.refund_id}`, movedMoney: answer.moved_money };
  },
});

export const storeBillers = (callPlugin: CallPlugin): Billers =>
  Object.fromEntries(['woocommerce', 'fluentcart'].map((store) => [store, billerFor(store, callPlugin)]));
