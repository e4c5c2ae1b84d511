import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const failure = (status, message, more) => [status, { error: { type: 'invalid_request_error', message, ...more } }];
const missing = (id, param) => failure(404, `No such object: '${id}'`, { code: 'resource_missing', param });
const list = (data) => [200, { object: 'list', data, has_more: false }];

/** Stripe's forms nest with brackets, like `metadata[key]`. */
function parseForm(form) {
  const root = {};
  for (const [name, value] of new URLSearchParams(form)) {
    const path = name.replaceAll(']', '').split('[');
    const parent = path.slice(0, -1).reduce((node, key) => Object.assign(node, { [key]: node[key] ?? {} })[key], root);
    parent[path.at(-1)] = value;
  }
  return root;
}

let lastId = 0;

/** One account: the part of the API that Gatehouse calls. */
function createAccount() {
  const objects = new Map();
  const all = (object) => [...objects.values()].filter((candidate) => candidate.object === object);
  function add(object) {
    objects.set(object.id, object);
    return object;
  }
  const create = (object, prefix, fields) => [200, add({ id: `${prefix}_${++lastId}`, object, ...fields })];
  const withObject = (answer) => (parameters, id) =>
    objects.has(id) ? answer(objects.get(id), parameters) : missing(id);
  const refundsOf = ({ payment_intent }) => all('refund').filter((refund) => refund.payment_intent === payment_intent);

  const routes = {
    'GET customers': ({ email }) => list(all('customer').filter((customer) => customer.email === email)),
    'POST customers': (fields) => create('customer', 'cus', fields),
    'GET prices/:id': withObject((price) => [200, price]),
    'POST checkout/sessions': (fields) =>
      !fields.customer || objects.has(fields.customer)
        ? create('checkout.session', 'cs', { ...fields, status: 'open', url: `https://checkout.example/${lastId}` })
        : [400, missing(fields.customer, 'customer')[1]],
    'GET checkout/sessions/:id': withObject((session) => [200, session]),
    'POST checkout/sessions/:id/expire': withObject((session) =>
      session.status === 'open'
        ? [200, Object.assign(session, { status: 'expired' })]
        : failure(400, 'Only an open session can be expired.'),
    ),
    'GET checkout/sessions/:id/line_items': withObject(({ lines }) => list(lines)),
    'GET invoices/:id': withObject((invoice) => [200, invoice]),
    'GET invoices/:id/lines': withObject(({ lines }) => list(lines)),
    'GET invoice_payments': ({ invoice }) => list(all('invoice_payment').filter((paid) => paid.invoice === invoice)),
    'GET refunds': (filter) => list(refundsOf(filter)),
    'POST refunds': (fields) => {
      const intent = objects.get(fields.payment_intent);
      if (!intent) return missing(fields.payment_intent, 'payment_intent');
      const left = refundsOf(fields).reduce((sum, { amount }) => sum - amount, intent.amount);
      if (Number(fields.amount) > left) return failure(400, 'The amount is greater than what is left to refund.');
      return create('refund', 're', { ...fields, amount: Number(fields.amount), status: 'succeeded' });
    },
    'GET subscriptions/:id': withObject((subscription) => [200, subscription]),
    'POST subscriptions/:id': withObject((subscription, { cancel_at_period_end }) => [
      200,
      Object.assign(subscription, { cancel_at_period_end: cancel_at_period_end === 'true', cancel_at: null }),
    ]),
    'DELETE subscriptions/:id': withObject((subscription) =>
      subscription.status === 'canceled'
        ? missing(subscription.id)
        : [200, Object.assign(subscription, { status: 'canceled' })],
    ),
  };
  return { objects, all, add, routes, idempotent: new Map() };
}

/** The first outcome under a key is replayed. A second request while it runs, or with other parameters, is refused. */
async function onceForKey({ idempotent }, key, request, answer) {
  const known = idempotent.get(key);
  if (known && known.request !== request)
    return failure(400, 'Keys are for one request.', { type: 'idempotency_error' });
  if (known)
    return known.outcome ?? failure(409, 'A request with this key is running.', { code: 'idempotency_key_in_use' });
  const entry = { request };
  idempotent.set(key, entry);
  await sleep(20);
  entry.outcome = structuredClone(answer());
  return entry.outcome;
}

/** A stand-in for Stripe's API, with one account for each of the secret keys. */
export async function startStripe(secretKeys) {
  const accounts = Object.fromEntries(secretKeys.map((key) => [key, createAccount()]));
  const standIn = { accounts, calls: [], isDown: false };

  async function answer(request) {
    const url = new URL(request.url, 'http://stand-in');
    const form = request.method === 'POST' ? await text(request) : url.search;
    standIn.calls.push(`${request.method} ${url.pathname}`);
    if (standIn.isDown) return failure(503, 'Try again.', { type: 'api_error' });
    const account = accounts[request.headers.authorization?.replace('Bearer ', '')];
    if (!account) return failure(401, `Invalid API Key provided: ${request.headers.authorization}`);

    const path = url.pathname.replace('/v1/', '');
    const id = /\/((?:price|cs|in|sub)_\w+)/.exec(path)?.[1];
    const route = account.routes[`${request.method} ${id ? path.replace(id, ':id') : path}`];
    if (!route) return failure(404, 'Unrecognized request URL.');
    const key = request.method === 'POST' && request.headers['idempotency-key'];
    const run = () => route(parseForm(form), id);
    return key ? onceForKey(account, key, path + form, run) : run();
  }

  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request);
    const headers = { 'Content-Type': 'application/json', ...(status === 503 && { 'Stripe-Should-Retry': 'false' }) };
    response.writeHead(status, headers).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(standIn, {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  });
}
