import { z } from 'zod';
import { inWords } from '../../../shared/money.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Message } from '../../platform/message.ts';
import { candidatesFor, selectCharges } from './match.ts';
import { PAYMENT_REFUNDED } from './record-charge.ts';
import { disputeEvent } from './record-dispute.ts';
import { DISPUTE_STATES, type Dispute } from './tables.ts';
import { disputeView } from './views.ts';

async function ordersOf(db: Db, chargeRef: string): Promise<string> {
  const charge = await selectCharges(db).where('ref', '=', chargeRef).executeTakeFirstOrThrow();
  return (await candidatesFor(db, charge)).join(', ') || 'none is known yet';
}

const CONSEQUENCES: Record<Dispute['state'], string> = {
  open: 'What it paid for is suspended. Answer the dispute at the gateway before its deadline.',
  withdrawn: 'Its suspension is lifted.',
  won: 'Its suspension is lifted.',
  lost: 'What it paid for is cancelled. The bank has returned the money, so do not refund it as well.',
};

function disputeAlert(state: Dispute['state']): Message {
  const event = disputeEvent(state);
  const verb = state === 'open' ? 'opened' : state;
  return {
    name: `dispute_${verb}`,
    event,
    kind: 'alert',
    subject: `A dispute over {{amount}} was ${verb}`,
    body: `Dispute {{dispute}} over payment {{payment}} was ${verb}. ${CONSEQUENCES[state]}\n\nOrder: {{order}}\nReason: {{reason}}`,
    samples: { dispute: 'dp_1', payment: 'ch_1', amount: '49.00 USD', order: 'woocommerce:12', reason: 'fraudulent' },
    async compose({ db }, data) {
      const { ref, payment, amount, currency, reason } = z.object({ dispute: disputeView }).parse(data).dispute;
      const order = await ordersOf(db, payment);
      return { to: 'admin', values: { dispute: ref, payment, amount: inWords(amount, currency), order, reason } };
    },
  };
}

const refundData = z.object({ payment: z.string(), refunded: z.number(), amount: z.number(), currency: z.string() });

const refundAlert: Message = {
  name: 'payment_refunded',
  event: PAYMENT_REFUNDED,
  kind: 'alert',
  subject: '{{refunded}} of a payment is refunded',
  body: 'The gateway has refunded {{refunded}} in all of payment {{payment}}, which was {{amount}}.\n\nOrder: {{order}}',
  samples: { payment: 'ch_1', refunded: '10.00 USD', amount: '49.00 USD', order: 'woocommerce:12' },
  async compose({ db }, data) {
    const { payment, refunded, amount, currency } = refundData.parse(data);
    const order = await ordersOf(db, payment);
    return {
      to: 'admin',
      values: { payment, refunded: inWords(refunded, currency), amount: inWords(amount, currency), order },
    };
  },
};

export const paymentMessages: Message[] = [...DISPUTE_STATES.map(disputeAlert), refundAlert];
