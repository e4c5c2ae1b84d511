import { setTimeout as sleep } from 'node:timers/promises';
import type { Gateway, Outcome, PaymentMethod, Started } from './gateway.ts';

const SLOW_MS = 300;

const declined = (kind: 'soft' | 'hard' | 'authentication', code: string, reason: string) =>
  ({ outcome: 'declined', kind, code, reason }) as const;

/** What each card does when it is charged. */
const CARDS = new Map<string, Outcome | undefined>([
  ['ok', undefined],
  ['slow', undefined],
  ['insufficient_funds', declined('soft', 'insufficient_funds', 'The card has insufficient funds.')],
  ['stolen', declined('hard', 'stolen_card', 'The card was declined.')],
  ['authenticate', declined('authentication', 'authentication_required', 'The bank asks you to confirm the payment.')],
]);

/** Like `ok`, or `ok:2030-04` for one that expires. */
function cardOf(ref: string): PaymentMethod | undefined {
  const [, name = '', expires] = /^(\w+)(?::(2\d{3}-(?:0[1-9]|1[0-2])))?$/.exec(ref) ?? [];
  return CARDS.has(name) ? { ref, type: 'card', fingerprint: ref, brand: 'Test', last4: '4242', expires } : undefined;
}

const paid = ({ handle }: Started): Outcome => ({ outcome: 'paid', refs: [handle] });

/** For the demo and tests. It keeps nothing, and its page is paid at once with the card `ok`. */
export const testGateway: Gateway = {
  name: 'test',
  label: 'Test payment',
  leastCharge: () => 1n,
  findMethod: async (ref) => cardOf(ref),
  prepare: async (_context, { token }) => ({ handle: `test_${token}` }),
  async charge(_context, charge) {
    const [card = ''] = charge.kind === 'charge' ? charge.method.ref.split(':') : [];
    if (card === 'slow') await sleep(SLOW_MS);
    return CARDS.get(card) ?? (charge.kind === 'charge' && charge.isHeld ? { outcome: 'held' } : paid(charge));
  },
  openPage: async (_context, { token, returnUrl }) => ({ handle: `test_${token}`, url: returnUrl }),
  async look(_context, payment, withdraw) {
    if (payment.kind === 'charge') return { outcome: 'unsent' };
    if (withdraw) return { outcome: 'closed' };
    return { outcome: 'paid', refs: [payment.handle], method: payment.savesCard ? cardOf('ok') : undefined };
  },
  capture: async (_context, charge) => paid(charge),
  refund: async (_context, _payment, { id }) => ({ outcome: 'done', refundRef: `test_${id}` }),
};
