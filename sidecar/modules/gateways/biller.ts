import type { Billers } from '../orders/index.ts';
import { decisionOf, readAttempt, startedOf } from './attempts.ts';
import type { Gateway } from './gateway.ts';
import type { Attempt } from './tables.ts';

const PREFIX = 'payment';

/** What an order names as having paid it. */
export const paymentRefOf = ({ id }: Pick<Attempt, 'id'>) => `${PREFIX}:${id}`;

/** Refunds an order at the gateway of the attempt that paid it. */
export const attemptBillers = (gateways: Gateway[]): Billers => ({
  [PREFIX]: {
    endSubscription: async (_context, { ref }) => ({ outcome: 'refused', reason: `${ref} is not a subscription.` }),
    async refund(context, { paidBy = '', id, amount, reason }) {
      const attempt = await readAttempt(context.db, Number(paidBy.slice(PREFIX.length + 1)));
      const gateway = gateways.find(({ name }) => name === attempt.gateway);
      const decision = decisionOf(attempt);
      if (!gateway) return { outcome: 'refused', reason: `The gateway ${attempt.gateway} is not configured.` };
      if (decision?.outcome !== 'paid' || !attempt.handle)
        return { outcome: 'refused', reason: `${paidBy} took no money.` };
      const payment = { ...startedOf(attempt, attempt.handle), refs: decision.refs };
      const answer = await gateway.refund(context, payment, { id, amount, reason });
      return answer.outcome === 'done' ? { ...answer, movedMoney: true } : answer;
    },
  },
});
