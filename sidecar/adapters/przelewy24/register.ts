import { z } from 'zod';
import { inWords } from '../../../shared/money.ts';
import type { Charge, Page, Payment } from '../../modules/gateways/index.ts';
import type { Context } from '../../platform/context.ts';
import { randomHex } from '../../platform/crypto.ts';
import { invalidField, Refusal, safeMessage } from '../../platform/errors.ts';
import { type Account, notificationUrl } from './account.ts';
import { Rejected } from './client.ts';

/** How long a registered transaction can be paid. */
export const PAYABLE_MINUTES = 30;

/** A card is saved only by a payment, so a page that is to cost nothing takes this much, which is then returned. */
const CARD_CHECK_AMOUNT = 100n;

const MAX_EMAIL_LENGTH = 50;

const CHANNELS = {
  // Channel 1 includes Apple Pay and Google Pay, whose references cannot be charged again.
  cardsAlone: 4096,
  // Cards and wallets, online transfers and BLIK. A traditional transfer would come days after the page has lapsed.
  instant: 1 + 2 + 8192,
};

const LANGUAGES: Record<string, string> = {
  ...{ AT: 'de', BG: 'bg', CZ: 'cs', DE: 'de', ES: 'es', FR: 'fr', HR: 'hr' },
  ...{ HU: 'hu', IT: 'it', NL: 'nl', PL: 'pl', PT: 'pt', RO: 'ro', SK: 'sk' },
};

/** It is stored, so a released field keeps its name. */
const handleSchema = z.object({ sessionId: z.string(), token: z.string(), registeredAt: z.coerce.date() });

export const readHandle = (handle: string) => handleSchema.parse(JSON.parse(handle));

/** The attempt's token, which a session's id begins with. */
export const attemptOf = (sessionId: string) => sessionId.split('_')[0] ?? '';

export const isCardCheck = ({ amount }: Payment) => amount === 0n;

export const amountToTake = (payment: Payment) => (isCardCheck(payment) ? CARD_CHECK_AMOUNT : payment.amount);

export const shortened = (text: string, length: number) => [...text].slice(0, length).join('');

export async function register(account: Account, context: Context, payment: Charge | Page) {
  const { buyer, currency } = payment;
  // A registration whose reply was lost is made again, and Przelewy24 may refuse an id that it has seen.
  const sessionId = `${payment.token}_${randomHex(4)}`;
  const amount = amountToTake(payment);
  const country = buyer.country ?? 'PL';
  const notify = await notificationUrl(account, context);
  const check = isCardCheck(payment) ? `Card check of ${inWords(amount, currency)}, which is refunded. ` : '';
  const token = await account.client.register(
    { sessionId, amount, currency },
    {
      description: shortened(check + payment.description, 250),
      email: buyer.email,
      client: shortened(buyer.name, 40) || undefined,
      country,
      language: LANGUAGES[country] ?? 'en',
      encoding: 'UTF-8',
      timeLimit: PAYABLE_MINUTES,
      urlStatus: notify,
      urlCardPaymentNotification: notify,
      ...(payment.kind === 'charge'
        ? { channel: CHANNELS.cardsAlone, urlReturn: (await context.site()).url, methodRefId: payment.method.ref }
        : {
            channel: payment.savesCard ? CHANNELS.cardsAlone : CHANNELS.instant,
            urlReturn: payment.returnUrl,
            waitForResult: true,
          }),
    },
  );
  return { token, handle: JSON.stringify({ sessionId, token, registeredAt: context.now }) };
}

export async function openPage(account: Account, context: Context, page: Page) {
  if (page.buyer.email.length > MAX_EMAIL_LENGTH)
    throw invalidField('email', `must be at most ${MAX_EMAIL_LENGTH} characters for Przelewy24`);
  try {
    const { token, handle } = await register(account, context, page);
    return { handle, url: account.client.pageUrl(token) };
  } catch (error) {
    account.log.error({ error }, 'Przelewy24 opened no payment page');
    if (error instanceof Rejected)
      throw new Refusal(422, 'przelewy24_refused', `Przelewy24 refused: ${safeMessage(error)}`);
    throw new Refusal(503, 'przelewy24_unavailable', 'Przelewy24 cannot be reached. Try again shortly.');
  }
}
