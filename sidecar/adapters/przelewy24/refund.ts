import type { BillerAnswer } from '../../modules/orders/index.ts';
import type { Context } from '../../platform/context.ts';
import { sha256 } from '../../platform/crypto.ts';
import { type Account, notificationUrl } from './account.ts';
import { type Paid, Rejected } from './client.ts';
import { shortened } from './register.ts';
import { findCall, forgetLostCall, sendOnce } from './sent-calls.ts';

/** How long a refund whose reply was lost is given to appear in Przelewy24's list. */
const LISTING_MS = 10 * 60_000;

const LISTED_AS_REJECTED = 4;

/** Refunds `paid.amount`, once for the id. */
export async function refundOnce(
  account: Account,
  context: Context,
  paid: Paid,
  refund: { id: string; reason: string },
): Promise<BillerAnswer<{ refundRef: string }>> {
  const { client } = account;
  // Przelewy24's field is too short for a UUID.
  const id = sha256(refund.id).slice(0, 32);
  const done = { outcome: 'done', refundRef: id } as const;
  if ((await findCall(context, id))?.state === 'accepted') return done;
  const listed = (await client.listRefunds(paid.orderId)).find(({ requestId }) => requestId === id);
  if (listed?.status === LISTED_AS_REJECTED) return { outcome: 'refused', reason: 'Przelewy24 rejected the refund.' };
  if (listed) return done;

  await forgetLostCall(context, id, new Date(context.now.getTime() - LISTING_MS));
  const description = shortened(refund.reason, 35) || 'Refund';
  const request = { id, description, urlStatus: await notificationUrl(account, context) };
  try {
    if (await sendOnce(context, id, () => client.refund(paid, request))) return done;
  } catch (error) {
    if (!(error instanceof Rejected) || /already exists/i.test(error.message)) throw error;
    return { outcome: 'refused', reason: `Przelewy24 refused: ${error.message}` };
  }
  throw new Error('The refund has been sent, and Przelewy24 does not list it yet.');
}
