import type { Gateway } from '../../modules/gateways/index.ts';
import { type Account, GATEWAY_NAME } from './account.ts';
import { cardOfPayment } from './cards.ts';
import { Rejected } from './client.ts';
import { declined, look } from './look.ts';
import { refundOnce } from './refund.ts';
import { openPage, readHandle, register } from './register.ts';
import { sendOnce } from './sent-calls.ts';

export function przelewy24Gateway(account: Account): Gateway {
  const { config, client, log } = account;

  /** Anything but a refusal leaves the outcome unknown. */
  function asDecline(error: unknown, code: string) {
    if (!(error instanceof Rejected)) throw error;
    log.warn({ error, code }, 'Przelewy24 refused a charge');
    return declined('soft', code, 'Przelewy24 did not accept the charge.');
  }

  return {
    name: GATEWAY_NAME,
    label: 'Przelewy24',
    leastCharge: (currency) => (config.currencies.includes(currency) ? 1n : undefined),
    findMethod: (ref) => cardOfPayment(client, ref),
    prepare: (context, charge) =>
      register(account, context, charge).then(
        ({ handle }) => ({ handle }),
        (error) => asDecline(error, 'registration_refused'),
      ),
    async charge(context, charge) {
      const { sessionId, token } = readHandle(charge.handle);
      try {
        await sendOnce(context, sessionId, () => client.chargeCard(token));
      } catch (error) {
        return asDecline(error, 'charge_refused');
      }
      const answer = await look(account, context, charge, false);
      return answer.outcome === 'unsent' ? { outcome: 'pending' } : answer;
    },
    openPage: (context, page) => openPage(account, context, page),
    look: (context, payment, withdraw) => look(account, context, payment, withdraw),
    async refund(context, { handle, currency, refs: [orderId] }, { amount, ...refund }) {
      if (!orderId) return { outcome: 'refused', reason: "Przelewy24's id for the payment is not known." };
      const { sessionId } = readHandle(handle);
      return refundOnce(account, context, { sessionId, orderId, amount, currency }, refund);
    },
  };
}
