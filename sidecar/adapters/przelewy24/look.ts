import { inWords } from '../../../shared/money.ts';
import type { Outcome, Started } from '../../modules/gateways/index.ts';
import type { Context } from '../../platform/context.ts';
import type { Account } from './account.ts';
import { cardOfPayment } from './cards.ts';
import { type Notice, readNotice } from './notices.ts';
import { amountToTake, isCardCheck, PAYABLE_MINUTES, readHandle } from './register.ts';
import { orderReturn } from './returns.ts';
import { barCall, findCall } from './sent-calls.ts';

/** A bank may confirm a payment that was begun just in time. One that comes later still is given back. */
const LAST_WORD_MINUTES = 2 * PAYABLE_MINUTES;

const STATUS = { unpaid: 0, verified: 2, returned: 3 };

const INVALID_CARD = 'err56';

const PENDING = { outcome: 'pending' } as const;
const CLOSED = { outcome: 'closed' } as const;

export const declined = (kind: 'soft' | 'hard', code: string, reason: string) =>
  ({ outcome: 'declined', kind, code, reason }) as const;

const declineFor = (code: string) =>
  code === INVALID_CARD
    ? declined('hard', code, 'The card is not valid.')
    : declined('soft', code, 'The card was declined.');

const minutesSince = (instant: Date, { now }: Context) => (now.getTime() - instant.getTime()) / 60_000;

interface Found {
  status: number;
  orderId: string;
  amount: number;
  currency: string;
}

/** The list of transactions may lag behind a notification. */
async function findPayment({ client }: Account, sessionId: string, notice?: Notice): Promise<Found | undefined> {
  const listed = await client.findTransaction(sessionId);
  if (listed?.orderId && listed.status !== STATUS.unpaid) return { ...listed, orderId: listed.orderId };
  return notice?.says === 'paid' ? { ...notice, status: STATUS.unpaid } : undefined;
}

async function settle(account: Account, payment: Started, sessionId: string, found: Found): Promise<Outcome> {
  const { client, data, log } = account;
  const paid = { sessionId, orderId: found.orderId, amount: amountToTake(payment), currency: payment.currency };
  if (BigInt(found.amount) !== paid.amount || found.currency !== paid.currency) {
    const [got, due] = [inWords(found.amount, found.currency), inWords(paid.amount, paid.currency)];
    throw new Error(`Przelewy24's payment ${found.orderId} is of ${got}, not ${due}, so it was not verified.`);
  }
  if (found.status === STATUS.returned && !isCardCheck(payment)) return CLOSED;
  if (found.status < STATUS.verified) await client.verify(paid);
  if (isCardCheck(payment)) await data.change('system', (change) => orderReturn(change, paid, 'card_check'));

  const refs = [found.orderId];
  if (payment.kind === 'charge' || !payment.savesCard) return { outcome: 'paid', refs };
  const method = await cardOfPayment(client, found.orderId);
  if (!method)
    log.error({ orderId: found.orderId }, "Przelewy24 gave no card reference: are the account's card services on?");
  if (!method && isCardCheck(payment)) return declined('hard', 'card_not_saved', 'The card could not be saved.');
  return { outcome: 'paid', refs, method };
}

/** Only reads, and verifies what has been paid. It never charges. */
export async function look(
  account: Account,
  context: Context,
  payment: Started,
  withdraw: boolean,
): Promise<Outcome | { outcome: 'unsent' }> {
  const { sessionId, registeredAt } = readHandle(payment.handle);
  const age = minutesSince(registeredAt, context);
  if (payment.kind === 'charge' && (withdraw || age >= PAYABLE_MINUTES)) await barCall(context, sessionId);
  const call = payment.kind === 'charge' ? await findCall(context, sessionId) : undefined;
  if (payment.kind === 'charge' && !call) return { outcome: 'unsent' };
  if (call?.state === 'barred') return CLOSED;

  const notice = readNotice(payment.notice);
  const found = await findPayment(account, sessionId, notice);
  if (found) return settle(account, payment, sessionId, found);
  const decline = notice?.says === 'declined' ? declineFor(notice.code) : undefined;
  // On a page, the buyer may try another card. It cannot be shut, so what is paid on it after this is given back.
  if (!call) return withdraw || age >= LAST_WORD_MINUTES ? (decline ?? CLOSED) : PENDING;
  if (decline) return decline;
  if (minutesSince(call.noted_at, context) < LAST_WORD_MINUTES) return PENDING;
  // A decline's notification is sent once, and may have been missed.
  return call.state === 'accepted' ? declined('soft', 'unconfirmed', 'The bank did not confirm the payment.') : CLOSED;
}
