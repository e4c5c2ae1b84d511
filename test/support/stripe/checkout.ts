import { failure, list, missing } from './answers.ts';

const MINUTE_SECONDS = 60;

function whyInvalid({ mode, currency, line_items, expires_at, customer, customer_email }) {
  const minutes = (expires_at - Date.now() / 1000) / MINUTE_SECONDS;
  if (minutes < 30 || minutes > 24 * 60) return 'expires_at must be from 30 minutes to 24 hours away.';
  if (customer && customer_email) return 'You may only specify one of customer and customer_email.';
  if (mode !== 'setup') return line_items ? undefined : 'line_items is required in this mode.';
  return currency && !line_items ? undefined : 'Setup mode takes a currency, and no line_items.';
}

/** Customers, and Stripe's hosted page. */
export function createCheckout({ objects, all, create, emit, withObject, retrieve }, payments) {
  function open(fields) {
    if (fields.customer && !objects.has(fields.customer)) return missing(fields.customer, 'customer');
    const why = whyInvalid(fields);
    if (why) return failure(400, why);
    const session = create('checkout.session', 'cs', { ...fields, status: 'open', payment_status: 'unpaid' });
    return [200, Object.assign(session, { url: `https://checkout.example/${session.id}` })];
  }

  function expire(session) {
    if (session.status !== 'open') return failure(400, 'Only an open session can be expired.');
    emit('checkout.session.expired', Object.assign(session, { status: 'expired' }));
    return [200, session];
  }

  function takeCard(session, card) {
    if (session.mode === 'setup') {
      if (payments.refusalOf(card, true)) return false;
      const saved = { ...session.setup_intent_data, status: 'succeeded', payment_method: card.id };
      const { id } = create('setup_intent', 'seti', saved);
      return Object.assign(session, { setup_intent: id, payment_status: 'no_payment_required' });
    }
    const { currency, unit_amount: amount } = session.line_items[0].price_data;
    session.payment_intent ??= payments.newIntent({ ...session.payment_intent_data, amount, currency }).id;
    if (payments.attempt(objects.get(session.payment_intent), card, true)) return false;
    const payment_status = card.isSlow ? 'unpaid' : 'paid';
    return Object.assign(session, { currency, amount_total: Number(amount), payment_status });
  }

  const pageAt = (url) => all('checkout.session').find((session) => session.url === url);

  /** What a buyer does on the page at `url`. Gives their card, which a decline leaves the page open for. */
  function pay(url, cardOptions) {
    const session = pageAt(url);
    if (session?.status !== 'open') throw new Error(`No page is open at ${url}.`);
    const card = payments.newCard(cardOptions);
    if (!takeCard(session, card)) return card;
    const email = session.customer_email;
    if (session.customer_creation === 'always') session.customer ??= create('customer', 'cus', { email }).id;
    if (session.mode === 'setup' || session.payment_intent_data?.setup_future_usage)
      card.customer = session.customer ?? null;
    emit('checkout.session.completed', Object.assign(session, { status: 'complete', customer_details: { email } }));
    return card;
  }

  const routes = {
    'GET customers': ({ email }) => list(all('customer').filter((customer) => customer.email === email)),
    'GET customers/:id': retrieve,
    'POST customers': (fields) => [200, create('customer', 'cus', fields)],
    'POST checkout/sessions': open,
    'GET checkout/sessions/:id': retrieve,
    'POST checkout/sessions/:id/expire': withObject(expire),
    'GET checkout/sessions/:id/line_items': withObject(({ lines }) => list(lines)),
  };
  return { routes, pageAt, pay, expire };
}
