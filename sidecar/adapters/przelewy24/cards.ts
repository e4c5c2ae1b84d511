import type { PaymentMethod } from '../../modules/gateways/index.ts';
import type { Client } from './client.ts';
import { orderId } from './wire.ts';

/** From `MMYYYY`. */
function lastMonthOf(cardDate: string): string | undefined {
  const [, month, year] = /^(0[1-9]|1[0-2])\D?(?:20)?(\d\d)$/.exec(cardDate) ?? [];
  return month && `20${year}-${month}`;
}

/** The card that made a payment. Przelewy24 finds cards in no other way. */
export async function cardOfPayment(client: Client, id: string): Promise<PaymentMethod | undefined> {
  const card = orderId.safeParse(id).success ? await client.findCard(id) : undefined;
  if (!card?.refId) return undefined;
  return {
    ref: card.refId,
    type: 'card',
    fingerprint: card.hash || undefined,
    brand: card.cardType?.toLowerCase() || undefined,
    last4: /\d{4}$/.exec(card.mask ?? '')?.[0],
    expires: lastMonthOf(card.cardDate ?? ''),
  };
}
