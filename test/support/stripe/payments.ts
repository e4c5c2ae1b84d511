import { failure, list, missing } from './answers.ts';

const CANCELLABLE = ['requires_payment_method', 'requires_confirmation', 'requires_action', 'requires_capture'];
const OWN_CODES = ['authentication_required', 'expired_card', 'incorrect_number', 'processing_error'];

const wrongState = ({ id, status }) =>
  failure(400, `${id} has a status of ${status}.`, { code: 'payment_intent_unexpected_state' });

/** Cards, PaymentIntents, refunds and disputes. */
export function createPayments({ objects, all, create, emit, withObject, retrieve, seconds }) {
  /**
   * The bank's answer is `declines`, a decline code that tests may change at any time. `authentication_required` lets a
   * customer who is present through, and `isSlow` leaves a payment processing.
   */
  function newCard({ last4 = '4242', exp_month = 4, exp_year = 2030, ...behaviour } = {}) {
    const card = { brand: 'visa', last4, exp_month, exp_year, fingerprint: `print${last4}` };
    return create('payment_method', 'pm', { type: 'card', card, customer: null, ...behaviour });
  }

  const saveCard = (options, customer = create('customer', 'cus', {}).id) =>
    Object.assign(newCard(options), { customer });

  function refusalOf({ declines: decline_code, advice_code }, isPresent) {
    if (!decline_code || (isPresent && decline_code === 'authentication_required')) return undefined;
    const code = OWN_CODES.includes(decline_code) ? decline_code : 'card_declined';
    return { type: 'card_error', code, decline_code, advice_code, message: 'Your card was declined.' };
  }

  const newIntent = (fields) =>
    create('payment_intent', 'pi', {
      metadata: {},
      latest_charge: null,
      last_payment_error: null,
      status: fields.payment_method ? 'requires_confirmation' : 'requires_payment_method',
      ...fields,
      amount: Number(fields.amount),
    });

  function succeed(intent) {
    Object.assign(objects.get(intent.latest_charge), { status: 'succeeded', captured: true });
    emit('payment_intent.succeeded', Object.assign(intent, { status: 'succeeded' }));
  }

  function fail(intent, error) {
    objects.get(intent.latest_charge).status = 'failed';
    Object.assign(intent, { status: 'requires_payment_method', payment_method: null, last_payment_error: error });
    emit('payment_intent.payment_failed', intent);
  }

  /** Asks the bank, and gives its refusal. */
  function attempt(intent, card, isPresent) {
    const { id: payment_intent, amount, currency, metadata } = intent;
    const ofIntent = { payment_intent, amount, currency, metadata, payment_method: card.id };
    const charge = create('charge', 'ch', { ...ofIntent, status: 'pending', captured: false, amount_refunded: 0 });
    Object.assign(intent, { latest_charge: charge.id, payment_method: card.id, last_payment_error: null });
    const error = refusalOf(card, isPresent);
    if (error) fail(intent, error);
    else if (card.isSlow) intent.status = 'processing';
    else if (intent.capture_method === 'manual') intent.status = 'requires_capture';
    else succeed(intent);
    return error;
  }

  function whyUnusable({ payment_method, customer }) {
    if (customer && objects.get(customer)?.deleted !== undefined) return missing(customer, 'customer');
    if (!objects.has(payment_method)) return missing(payment_method, 'payment_method');
    return objects.get(payment_method).customer === customer
      ? undefined
      : failure(400, 'The PaymentMethod is not attached to that customer, and may not be used again.');
  }

  function confirm(intent, { off_session, payment_method = intent.payment_method }) {
    if (!['requires_confirmation', 'requires_payment_method'].includes(intent.status) || !payment_method)
      return wrongState(intent);
    const unusable = whyUnusable({ ...intent, payment_method });
    if (unusable) return unusable;
    const card = objects.get(payment_method);
    if (off_session !== 'true' && card.declines === 'authentication_required')
      return [200, Object.assign(intent, { status: 'requires_action' })];
    const error = attempt(intent, card, false);
    return error ? [402, { error: { ...error, payment_intent: intent } }] : [200, intent];
  }

  const refundsOf = ({ payment_intent }) => all('refund').filter((refund) => refund.payment_intent === payment_intent);

  function refund(fields) {
    const intent = objects.get(fields.payment_intent);
    if (!intent) return missing(fields.payment_intent, 'payment_intent');
    const amount = Number(fields.amount);
    const left = refundsOf(fields).reduce((sum, earlier) => sum - earlier.amount, intent.amount);
    if (amount > left) return failure(400, 'The amount is greater than what is left to refund.');
    const charge = objects.get(intent.latest_charge);
    if (charge?.disputed) return failure(400, 'The charge has been charged back.', { code: 'charge_disputed' });
    if (charge) {
      Object.assign(charge, { amount_refunded: charge.amount_refunded + amount, refunded: amount === left });
      emit('charge.refunded', charge);
    }
    return [200, create('refund', 're', { ...fields, amount, status: 'succeeded' })];
  }

  /** Gives the function that closes it as `won` or `lost`. */
  function dispute(charge) {
    const { id, payment_intent, amount, currency } = Object.assign(charge, { disputed: true });
    const about = { charge: id, payment_intent, amount, currency, reason: 'fraudulent', created: seconds() };
    const opened = create('dispute', 'dp', { ...about, status: 'needs_response' });
    emit('charge.dispute.created', opened);
    return (status) => emit('charge.dispute.closed', Object.assign(opened, { status }));
  }

  const routes = {
    'GET payment_methods/:id': retrieve,
    'POST payment_intents': (fields) => {
      if (fields.payment_method_types) return failure(400, 'Received unknown parameter: payment_method_types');
      if (fields.off_session) return failure(400, 'off_session can only be used with confirm=true.');
      if (fields.currency === 'usd' && Number(fields.amount) < 50)
        return failure(400, 'Amount must be at least $0.50 usd', { code: 'amount_too_small' });
      return whyUnusable(fields) ?? [200, newIntent(fields)];
    },
    'GET payment_intents/:id': retrieve,
    'POST payment_intents/:id': withObject((intent, { metadata }) => [
      200,
      Object.assign(intent, { metadata: { ...intent.metadata, ...metadata } }),
    ]),
    'POST payment_intents/:id/confirm': withObject(confirm),
    'POST payment_intents/:id/capture': withObject((intent) => {
      if (intent.status !== 'requires_capture') return wrongState(intent);
      succeed(intent);
      return [200, intent];
    }),
    'POST payment_intents/:id/cancel': withObject((intent) => {
      if (!CANCELLABLE.includes(intent.status)) return wrongState(intent);
      emit('payment_intent.canceled', Object.assign(intent, { status: 'canceled', last_payment_error: null }));
      return [200, intent];
    }),
    'GET refunds': (filter) => list(refundsOf(filter)),
    'POST refunds': refund,
  };

  /** The charges that took money from one card, oldest first. */
  const takenFrom = (card) => all('charge').filter((charge) => charge.captured && charge.payment_method === card.id);

  return { routes, newCard, saveCard, newIntent, attempt, refusalOf, succeed, fail, refund, dispute, takenFrom };
}
