import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { failure } from './stripe/answers.ts';
import { createBilling } from './stripe/billing.ts';
import { createCheckout } from './stripe/checkout.ts';
import { createObjects } from './stripe/objects.ts';
import { createPayments } from './stripe/payments.ts';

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

/** One account: the part of the API that Gatehouse calls, and what buyers, banks and time do to it. */
function createAccount(now) {
  const held = createObjects(now);
  const payments = createPayments(held);
  const parts = [payments, createCheckout(held, payments), createBilling(held, payments)];
  const routes = Object.assign({}, ...parts.map((part) => part.routes));
  return Object.assign({ idempotent: new Map() }, held, ...parts, { routes });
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
  entry.outcome = answer();
  return entry.outcome;
}

/** A stand-in for Stripe's API, with one account for each of the secret keys. */
export async function startStripe(secretKeys) {
  const accounts = Object.fromEntries(secretKeys.map((key) => [key, createAccount(() => standIn.now())]));
  const faults = new Set();

  /** Until the function that it gives is called, `meddle` handles the calls that match, like `POST /v1/refunds`. */
  function addFault(pattern, meddle) {
    const fault = { pattern, meddle };
    faults.add(fault);
    return () => faults.delete(fault);
  }

  /** Holds the next such call `before` it is carried out, `after`, or both. It goes ahead when resumed. */
  function stall(pattern, ...when) {
    const steps = new EventEmitter();
    const hold = () => Promise.all([once(steps, 'resume'), steps.emit('reach')]);
    const end = addFault(pattern, async (carryOut) => {
      end();
      if (when.includes('before')) await hold();
      const outcome = await carryOut();
      if (when.includes('after')) await hold();
      return outcome;
    });
    return { reached: once(steps, 'reach'), resume: () => steps.emit('resume') };
  }

  const standIn = {
    accounts,
    calls: [],
    isDown: false,
    /** As if each repeat came over a day late. */
    forgetsKeys: false,
    now: () => new Date(),
    stall,
    loseReplies: (pattern) => addFault(pattern, (carryOut) => carryOut().then(() => undefined)),
    loseRequests: (pattern) => addFault(pattern, () => undefined),
    mend() {
      faults.clear();
      Object.assign(standIn, { isDown: false, forgetsKeys: false });
    },
  };

  async function carryOut(request, pathname, form) {
    if (standIn.isDown) return failure(503, 'Try again.', { type: 'api_error' });
    const account = accounts[request.headers.authorization?.replace('Bearer ', '')];
    if (!account) return failure(401, `Invalid API Key provided: ${request.headers.authorization}`);

    const path = pathname.replace('/v1/', '');
    const id = /\/((?:price|cs|cus|in|pi|pm|sub)_\w+)/.exec(path)?.[1];
    const route = account.routes[`${request.method} ${id ? path.replace(id, ':id') : path}`];
    if (!route) return failure(404, 'Unrecognized request URL.');
    const key = request.method === 'POST' && !standIn.forgetsKeys && request.headers['idempotency-key'];
    const run = () => structuredClone(route(parseForm(form), id));
    return key ? onceForKey(account, key, path + form, run) : run();
  }

  const server = createServer(async (request, response) => {
    const { pathname, search } = new URL(request.url, 'http://stand-in');
    const form = request.method === 'POST' ? await text(request).catch(() => undefined) : search;
    if (form === undefined) return;
    const call = `${request.method} ${pathname}`;
    standIn.calls.push(call);
    const run = () => carryOut(request, pathname, form);
    const fault = [...faults].find(({ pattern }) => pattern.test(call));
    const [status, body] = (await (fault ? fault.meddle(run) : run())) ?? [];
    if (!status) return response.destroy();
    const headers = { 'Content-Type': 'application/json', ...(status === 503 && { 'Stripe-Should-Retry': 'false' }) };
    response.writeHead(status, headers).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(standIn, {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  });
}
