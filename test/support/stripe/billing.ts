import { addPeriod } from '../../../shared/calendar.ts';
import { failure, list, missing } from './answers.ts';

const after = (seconds, { interval: unit, interval_count }) =>
  addPeriod(new Date(seconds * 1000), { unit, value: Number(interval_count) }, 'UTC').getTime() / 1000;

const line = ({ price, quantity }, amount, period, proration) => ({
  amount,
  quantity,
  period,
  description: `${quantity} × Pro (at ${price.unit_amount})`,
  pricing: { price_details: { price: price.id } },
  parent: { subscription_item_details: { proration } },
});

const fullLine = (plan, start) =>
  line(plan, plan.price.unit_amount * plan.quantity, { start, end: after(start, plan.price.recurring) }, false);

function proration(plan, sign, at, { current_period_start: start, current_period_end: end }) {
  const amount = Math.round((plan.price.unit_amount * plan.quantity * (end - at)) / (end - start));
  return line(plan, sign * amount, { start: at, end }, true);
}

/** Subscriptions of one price that Stripe bills, in its classic billing mode, with their invoices and schedules. */
export function createBilling({ objects, all, create, emit, withObject, retrieve, seconds }, payments) {
  const itemOf = (subscription) => subscription.items.data[0];

  function totalsOf({ customer }, lines) {
    const total = lines.reduce((sum, { amount }) => sum + amount, 0);
    const owed = total + (objects.get(customer).balance ?? 0);
    const paging = { object: 'list', data: lines, has_more: false };
    return { total, amount_due: Math.max(owed, 0), ending_balance: Math.min(owed, 0), lines: paging };
  }

  /** Gives the bank's refusal, after which there is no invoice. */
  function bill(subscription, lines, billing_reason) {
    const { id, currency, customer, metadata, default_payment_method } = subscription;
    const totals = totalsOf(subscription, lines);
    const intent = totals.amount_due > 0 && payments.newIntent({ amount: totals.amount_due, currency, customer });
    const error = intent && payments.attempt(intent, objects.get(default_payment_method), false);
    if (error) return error;
    const invoice = create('invoice', 'in', {
      ...totals,
      billing_reason,
      currency,
      created: seconds(),
      amount_paid: totals.amount_due,
      customer_email: objects.get(customer).email,
      parent: { subscription_details: { subscription: id, metadata } },
    });
    objects.get(customer).balance = totals.ending_balance;
    Object.assign(subscription, { pendingLines: [], latest_invoice: invoice.id });
    emit('invoice.paid', invoice);
    const paidBy = { invoice: invoice.id, status: 'paid', payment: { payment_intent: intent.id } };
    if (intent) emit('invoice_payment.paid', create('invoice_payment', 'inpay', paidBy));
  }

  function setPlan(subscription, plan, period) {
    const previous = structuredClone({ items: subscription.items });
    Object.assign(itemOf(subscription), plan);
    if (period)
      Object.assign(itemOf(subscription), { current_period_start: period.start, current_period_end: period.end });
    emit('customer.subscription.updated', subscription, previous);
  }

  /** Another interval starts a new period, which is billed at once. Otherwise only `always_invoice` bills now. */
  function effectOf(subscription, { items, proration_behavior = 'create_prorations', proration_date }) {
    const item = itemOf(subscription);
    const plan = { price: objects.get(items[0].price), quantity: Number(items[0].quantity ?? 1) };
    const at = Number(proration_date ?? seconds());
    if (items[0].id !== item.id) return { refused: failure(400, 'The stand-in takes no second item.') };
    if (!plan.price) return { refused: missing(items[0].price, 'items[0][price]') };
    if (!plan.price.active && plan.price !== item.price) return { refused: failure(400, 'The price is inactive.') };
    if (at < item.current_period_start || at > item.current_period_end)
      return { refused: failure(400, 'proration_date must be within the current period.') };
    const unused = proration_behavior === 'none' ? [] : [proration(item, -1, at, item)];
    if (after(at, plan.price.recurring) !== after(at, item.price.recurring)) {
      const first = fullLine(plan, seconds());
      return { plan, period: first.period, due: [...subscription.pendingLines, ...unused, first] };
    }
    const lines = [...subscription.pendingLines, ...unused.flatMap((credit) => [credit, proration(plan, 1, at, item)])];
    return proration_behavior === 'always_invoice' ? { plan, due: lines } : { plan, pendingLines: lines };
  }

  function preview({ subscription: id, subscription_details }) {
    const subscription = objects.get(id);
    const { refused, plan, due, pendingLines } = effectOf(subscription, subscription_details);
    if (refused) return refused;
    const lines = due ?? [...pendingLines, fullLine(plan, itemOf(subscription).current_period_end)];
    return [200, { id: 'upcoming_in_1', object: 'invoice', ...totalsOf(subscription, lines) }];
  }

  function changePlan(subscription, fields) {
    const { refused, plan, period, due, pendingLines = [] } = effectOf(subscription, fields);
    if (refused) return refused;
    const error = due && bill(subscription, due, 'subscription_update');
    if (error && fields.payment_behavior === 'error_if_incomplete') return [402, { error }];
    const metadata = { ...subscription.metadata, ...fields.metadata };
    setPlan(Object.assign(subscription, { pendingLines, metadata }, error && { status: 'past_due' }), plan, period);
    return [200, subscription];
  }

  function update(subscription, fields) {
    if (fields.items) return changePlan(subscription, fields);
    if (subscription.schedule) return failure(400, 'The subscription is managed by a schedule. Update that instead.');
    const cancel_at_period_end = fields.cancel_at_period_end === 'true';
    return [200, Object.assign(subscription, { cancel_at_period_end, cancel_at: null })];
  }

  function createSchedule({ from_subscription }) {
    const subscription = objects.get(from_subscription);
    if (subscription.schedule) return failure(400, 'The subscription is already attached to a schedule.');
    const { price, quantity, current_period_start: start_date, current_period_end: end_date } = itemOf(subscription);
    const schedule = create('subscription_schedule', 'sub_sched', {
      subscription: subscription.id,
      status: 'active',
      end_behavior: 'release',
      metadata: {},
      current_phase: { start_date, end_date },
      phases: [{ start_date, end_date, items: [{ price: price.id, quantity }], discounts: [], metadata: {} }],
    });
    subscription.schedule = schedule.id;
    return [200, schedule];
  }

  function updateSchedule(schedule, { phases: given, metadata, end_behavior }) {
    if (schedule.status !== 'active') return failure(400, `The schedule is ${schedule.status}.`);
    if (Number(given[0].start_date) !== schedule.current_phase.start_date)
      return failure(400, 'The start date of the current phase cannot be changed.');
    const phases = [];
    for (const { items, end_date: end, duration, metadata: ofPhase = {} } of Object.values(given)) {
      const start_date = phases.at(-1)?.end_date ?? schedule.current_phase.start_date;
      const end_date = end ? Number(end) : after(start_date, duration);
      const item = { price: items[0].price, quantity: Number(items[0].quantity) };
      phases.push({ start_date, end_date, items: [item], discounts: [], metadata: ofPhase });
    }
    return [200, Object.assign(schedule, { phases, end_behavior, metadata: { ...schedule.metadata, ...metadata } })];
  }

  function release(schedule) {
    if (schedule.status !== 'active') return failure(400, `The schedule is ${schedule.status}.`);
    objects.get(schedule.subscription).schedule = null;
    return [200, Object.assign(schedule, { status: 'released', current_phase: null })];
  }

  function subscribe(price, { quantity = 1, email = 'ana@example.com' } = {}) {
    const customer = create('customer', 'cus', { email }).id;
    const card = payments.saveCard({}, customer);
    const first = fullLine({ price, quantity }, seconds());
    const dates = { current_period_start: first.period.start, current_period_end: first.period.end };
    const subscription = create('subscription', 'sub', {
      customer,
      status: 'active',
      currency: price.currency,
      default_payment_method: card.id,
      cancel_at_period_end: false,
      schedule: null,
      discounts: [],
      metadata: {},
    });
    const item = create('subscription_item', 'si', { subscription: subscription.id, price, quantity, ...dates });
    emit('customer.subscription.created', Object.assign(subscription, { items: { data: [item] } }));
    bill(subscription, [first], 'subscription_create');
    return { subscription, item, card, ref: `stripe:${subscription.id}` };
  }

  /** Bills the next period, on the plan that its schedule has for it. */
  function renew(subscription) {
    const { price, quantity, current_period_end: start } = itemOf(subscription);
    const schedule = objects.get(subscription.schedule);
    const phase = schedule?.phases.find(({ start_date }) => start_date === start);
    const plan = phase ? { ...phase.items[0], price: objects.get(phase.items[0].price) } : { price, quantity };
    if (phase) {
      schedule.current_phase = { start_date: start, end_date: phase.end_date };
      Object.assign(subscription.metadata, phase.metadata);
    } else if (schedule) release(schedule);
    const next = fullLine(plan, start);
    setPlan(subscription, plan, next.period);
    bill(subscription, [...subscription.pendingLines, next], 'subscription_cycle');
  }

  const addPrice = (unit_amount, interval = 'month', fields = {}) =>
    create('price', 'price', {
      active: true,
      currency: 'usd',
      unit_amount,
      recurring: interval && { interval, interval_count: 1, usage_type: 'licensed' },
      ...fields,
    });

  const routes = {
    'GET prices/:id': retrieve,
    'GET invoices/:id': retrieve,
    'GET invoices/:id/lines': withObject(({ lines }) => list(lines)),
    'POST invoices/create_preview': preview,
    'GET invoice_payments': ({ invoice }) => list(all('invoice_payment').filter((paid) => paid.invoice === invoice)),
    'GET subscriptions/:id': retrieve,
    'POST subscriptions/:id': withObject(update),
    'DELETE subscriptions/:id': withObject((subscription) =>
      subscription.status === 'canceled'
        ? missing(subscription.id)
        : [200, Object.assign(subscription, { status: 'canceled' })],
    ),
    'POST subscription_schedules': createSchedule,
    'POST subscription_schedules/:id': withObject(updateSchedule),
    'POST subscription_schedules/:id/release': withObject(release),
  };
  return { routes, addPrice, subscribe, renew };
}
