import type Stripe from 'stripe';
import type { Outcome, Page, Started } from '../../../modules/gateways/index.ts';
import { isTurnedDown } from '../accounts.ts';
import { oneLine, shortened } from '../checkout/one-line.ts';
import { expanded, idFrom } from '../wire/fields.ts';
import { refsOf } from './charges.ts';
import { declineOf } from './declines.ts';
import { methodOf } from './methods.ts';

/** Under an hour, and far enough over Stripe's least of 30 minutes for clocks that differ. */
const LIFETIME_SECONDS = 55 * 60;

function purposeOf(page: Page, metadata: Stripe.MetadataParam): Stripe.Checkout.SessionCreateParams {
  const { amount, currency, savesCard } = page;
  const intent = { metadata, description: shortened(page.description) || undefined };
  // Anybody can type any address, so each saved card gets a new customer, who has no other cards to be shown.
  const saving: Stripe.Checkout.SessionCreateParams = {
    customer_creation: 'always',
    allowed_payment_method_types: ['card'],
  };
  if (amount === 0n) return { ...saving, mode: 'setup', currency: currency.toLowerCase(), setup_intent_data: intent };
  return {
    ...(savesCard && saving),
    mode: 'payment',
    line_items: oneLine(page.description, amount, currency),
    payment_intent_data: { ...intent, ...(savesCard && { setup_future_usage: 'off_session' }) },
  };
}

export async function openPage(stripe: Stripe, page: Page): Promise<{ handle: string; url: string }> {
  const metadata = { gatehouse_payment: page.token };
  const { id, url } = await stripe.checkout.sessions.create({
    ...purposeOf(page, metadata),
    metadata,
    customer_email: page.buyer.email,
    success_url: page.returnUrl,
    cancel_url: page.returnUrl,
    // Stripe goes by real time, whatever a test clock says.
    expires_at: Math.floor(Date.now() / 1000) + LIFETIME_SECONDS,
  });
  if (!url) throw new Error(`Stripe gave no address for ${id}.`);
  return { handle: id, url };
}

/** A card that is declined on an open page decides nothing, since the buyer can try another. */
function outcomeOf(session: Stripe.Checkout.Session): Outcome {
  if (session.status === 'expired') return { outcome: 'closed' };
  const payment = expanded(session.payment_intent);
  const intent = payment ?? expanded(session.setup_intent);
  if (session.status !== 'complete' || !intent) return { outcome: 'pending' };
  if (intent.status === 'canceled') return { outcome: 'closed' };
  // A delayed payment has failed, and a completed page cannot be paid again.
  if (intent.status === 'requires_payment_method') return declineOf(payment?.last_payment_error ?? {});
  if (intent.status !== 'succeeded') return { outcome: 'pending' };
  const used = expanded(intent.payment_method);
  const method = used && session.customer ? methodOf(used, idFrom(session.customer)) : undefined;
  return { outcome: 'paid', refs: payment ? refsOf(payment) : [], ...(method && { method }) };
}

export async function lookAtPage(stripe: Stripe, { handle }: Started, withdraw: boolean): Promise<Outcome> {
  const { sessions } = stripe.checkout;
  const retrieve = () =>
    sessions.retrieve(handle, { expand: ['payment_intent.payment_method', 'setup_intent.payment_method'] });
  const session = await retrieve();
  if (!withdraw || session.status !== 'open') return outcomeOf(session);
  try {
    return outcomeOf(await sessions.expire(handle));
  } catch (error) {
    if (!isTurnedDown(error)) throw error;
    return outcomeOf(await retrieve());
  }
}
