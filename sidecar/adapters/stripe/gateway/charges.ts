import type Stripe from 'stripe';
import type { Charge, Outcome, Started } from '../../../modules/gateways/index.ts';
import { isTurnedDown } from '../accounts.ts';
import { shortened } from '../checkout/one-line.ts';
import { chargeable, idFrom } from '../wire/fields.ts';
import { type Decline, declineOf, type Failure, REMOVED, UNAUTHENTICATED } from './declines.ts';
import { isRemoved } from './methods.ts';

// An intent can succeed only once, so no call here has a fixed idempotency key, under which Stripe would replay a 500.

type Standing = Outcome | { outcome: 'unsent' };

export const refsOf = ({ id, latest_charge }: Stripe.PaymentIntent) =>
  latest_charge ? [id, idFrom(latest_charge)] : [id];

export async function prepareCharge(stripe: Stripe, charge: Charge): Promise<{ handle: string } | Decline> {
  const { method, currency } = charge;
  try {
    const { id } = await stripe.paymentIntents.create({
      amount: chargeable(charge.amount, currency),
      currency: currency.toLowerCase(),
      customer: method.customer,
      payment_method: method.ref,
      allowed_payment_method_types: [method.type],
      ...(charge.isHeld && { capture_method: 'manual' }),
      description: shortened(charge.description) || undefined,
      metadata: { gatehouse_payment: charge.token },
    });
    return { handle: id };
  } catch (error) {
    if (isTurnedDown(error) && (await isRemoved(stripe, method))) return declineOf(REMOVED);
    throw error;
  }
}

function standingOf(intent: Stripe.PaymentIntent): Standing {
  const noted = intent.metadata.gatehouse_failure;
  if (intent.status === 'succeeded') return { outcome: 'paid', refs: refsOf(intent) };
  if (intent.status === 'requires_capture') return { outcome: 'held' };
  if (intent.status === 'requires_confirmation') return { outcome: 'unsent' };
  if (intent.status !== 'canceled') return { outcome: 'pending' };
  return noted ? declineOf(JSON.parse(noted)) : { outcome: 'closed' };
}

function failureOf({ status, metadata, last_payment_error }: Stripe.PaymentIntent): Failure | undefined {
  if (!['requires_confirmation', 'requires_payment_method', 'requires_action'].includes(status)) return undefined;
  if (metadata.gatehouse_failure) return JSON.parse(metadata.gatehouse_failure);
  // The customer is away, and would never act.
  if (status === 'requires_action') return UNAUTHENTICATED;
  return status === 'requires_payment_method' ? (last_payment_error ?? {}) : undefined;
}

/** If Stripe turns the step down because the intent has moved on meanwhile, that is what counts. */
async function unlessOvertaken(stripe: Stripe, id: string, step: () => Promise<Stripe.PaymentIntent>) {
  try {
    return standingOf(await step());
  } catch (error) {
    const intent = isTurnedDown(error) ? await stripe.paymentIntents.retrieve(id) : undefined;
    if (!intent || !['succeeded', 'canceled', 'processing'].includes(intent.status)) throw error;
    return standingOf(intent);
  }
}

/**
 * A decline is reported only once its intent is cancelled, so that no confirmation still on its way can succeed after
 * it. Cancelling erases the error, so that is first copied to the metadata, for whoever looks later.
 */
async function settle(stripe: Stripe, intent: Stripe.PaymentIntent, failure = failureOf(intent)): Promise<Standing> {
  if (!failure) return standingOf(intent);
  const { code, decline_code, advice_code } = failure;
  const metadata = { gatehouse_failure: JSON.stringify({ code, decline_code, advice_code }) };
  return unlessOvertaken(stripe, intent.id, async () => {
    await stripe.paymentIntents.update(intent.id, { metadata });
    return stripe.paymentIntents.cancel(intent.id, { cancellation_reason: 'abandoned' });
  });
}

const asOutcome = (standing: Standing): Outcome => (standing.outcome === 'unsent' ? { outcome: 'pending' } : standing);

/** The method is not named again. A decline takes it off the intent, so a second confirmation has nothing to try. */
export async function confirmCharge(stripe: Stripe, charge: Started): Promise<Outcome> {
  let intent: Stripe.PaymentIntent;
  let failure: Failure | undefined;
  try {
    intent = await stripe.paymentIntents.confirm(charge.handle, { off_session: true });
  } catch (error) {
    if (!isTurnedDown(error)) throw error;
    intent = await stripe.paymentIntents.retrieve(charge.handle);
    const isUntried =
      ['requires_confirmation', 'requires_payment_method'].includes(intent.status) &&
      !intent.last_payment_error &&
      !intent.metadata.gatehouse_failure;
    if (isUntried) {
      if (error instanceof stripe.errors.StripeCardError) failure = error;
      else if (charge.kind === 'charge' && (await isRemoved(stripe, charge.method))) failure = REMOVED;
      else throw error;
    }
  }
  return asOutcome(await settle(stripe, intent, failure));
}

export async function lookAtCharge(stripe: Stripe, id: string, withdraw: boolean): Promise<Standing> {
  const standing = await settle(stripe, await stripe.paymentIntents.retrieve(id));
  if (!withdraw || !['unsent', 'held'].includes(standing.outcome)) return standing;
  return unlessOvertaken(stripe, id, () => stripe.paymentIntents.cancel(id));
}

export const captureCharge = async (stripe: Stripe, id: string) =>
  asOutcome(await unlessOvertaken(stripe, id, () => stripe.paymentIntents.capture(id)));
