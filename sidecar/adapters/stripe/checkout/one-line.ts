import type Stripe from 'stripe';
import { chargeable } from '../wire/fields.ts';

export const shortened = (text: string) => [...text].slice(0, 240).join('');

/** One line, so that Stripe charges our total and rounds nothing. */
export function oneLine(
  title: string,
  total: bigint,
  currency: string,
): Stripe.Checkout.SessionCreateParams.LineItem[] {
  const price = { currency: currency.toLowerCase(), unit_amount: chargeable(total, currency) };
  return [{ quantity: 1, price_data: { ...price, product_data: { name: shortened(title) || 'Payment' } } }];
}
