import { hash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const ACCOUNT = { merchantId: 11111, posId: 22222, apiKey: 'p24-api-key', crc: '0123456789abcdef' };
const CARDS_ALONE = 4096;
const LENGTHS = { sessionId: 100, description: 1024, email: 50, country: 2, language: 2, urlReturn: 250 };

// Order ids are past 2^53, where a JavaScript number would round them. They are strings here, and numbers on the wire.
let lastOrderId = 9_007_199_254_740_992n;
const encode = (value) => JSON.stringify(value).replace(/"orderId":"(\d+)"/g, '"orderId":$1');
const decode = (json) => JSON.parse(json.replace(/"orderId":(\d+)/g, '"orderId":"$1"'));

const sign = (fields) => hash('sha384', encode({ ...fields, crc: ACCOUNT.crc }));
export const signedNotification = (fields, unsigned) => encode({ ...fields, ...unsigned, sign: sign(fields) });

const ok = (data, status = 200) => [status, { data, responseCode: 0 }];
const failure = (status, error) => [status, { error, code: status }];

/** What Przelewy24 holds: transactions, the payments made on them, saved cards, and notifications yet to be sent. */
function createBooks() {
  const books = { transactions: [], payments: [], cards: new Map(), notifications: [] };
  const notify = (url, fields, unsigned) =>
    url && books.notifications.push({ url, body: signedNotification(fields, unsigned) });

  function addCard(fields) {
    const card = { refId: randomUUID(), bin: 444433, mask: '444433xxxxxx1111', cardType: 'VISA', cardDate: '042030' };
    books.cards.set(card.refId, Object.assign(card, { hash: randomUUID() }, fields));
    return card;
  }

  function announce({ transaction, orderId }) {
    const { merchantId, posId, sessionId, amount, currency, urlStatus } = transaction;
    const sums = { amount, originAmount: amount, currency };
    notify(urlStatus, { merchantId, posId, sessionId, ...sums, orderId, methodId: 241, statement: 'p24-żółć/1' });
  }

  /** A card with `declines` is refused with that code. Without a card, it is a transfer. */
  function attempt(transaction, card) {
    const { amount, sessionId, urlCardPaymentNotification: cardUrl } = transaction;
    const orderId = String(++lastOrderId);
    const about = { amount, '3ds': false, method: 241 };
    if (card?.declines) {
      notify(cardUrl, { ...about, orderId, sessionId, errorCode: card.declines, errorMessage: 'Odmowa płatności' });
      return { orderId };
    }
    const payment = { transaction, orderId, card, status: 1, refunds: [] };
    books.payments.push(payment);
    if (card) {
      const { refId, bin, mask: maskedCCNumber, cardDate: ccExp } = card;
      const details = { bin, maskedCCNumber, ccExp, hash: card.hash, cardCountry: 'PL', risk: 0, liabilityshift: true };
      notify(cardUrl, { ...about, refId, orderId, sessionId, ...details });
    }
    announce(payment);
    return payment;
  }
  return Object.assign(books, { notify, addCard, announce, attempt });
}

const refundedOf = ({ refunds }) => refunds.reduce((sum, { amount, status }) => sum + (status === 4 ? 0 : amount), 0);

function createRoutes(standIn) {
  const { transactions, payments, cards } = standIn;
  const paymentOf = (orderId) => payments.find((payment) => payment.orderId === orderId);
  return {
    'POST transaction/register'(body) {
      const { sessionId, merchantId, amount, currency } = body;
      const bad = Object.keys(LENGTHS).find((name) => !body[name] || body[name].length > LENGTHS[name]);
      if (bad) return failure(400, `Invalid ${bad}`);
      if (!Number.isInteger(amount) || amount < 1) return failure(400, 'Invalid amount');
      if (merchantId !== ACCOUNT.merchantId || body.posId !== ACCOUNT.posId) return failure(400, 'Invalid merchantId');
      if (body.sign !== sign({ sessionId, merchantId, amount, currency })) return failure(400, 'Incorrect CRC value');
      if (body.methodRefId && !cards.has(body.methodRefId)) return failure(400, 'Invalid methodRefId');
      if (!standIn.forgetsRepeats && transactions.some((other) => other.sessionId === sessionId))
        return failure(400, 'Duplicate sessionId');
      transactions.push({ ...body, token: randomUUID().toUpperCase() });
      return ok({ token: transactions.at(-1).token });
    },
    'POST card/charge'({ token }) {
      const transaction = transactions.find((candidate) => candidate.token === token);
      const card = cards.get(transaction?.methodRefId);
      if (!card || card.isWallet) return failure(400, 'Invalid input data');
      if (transaction.isCharged && !standIn.forgetsRepeats) return failure(400, 'Token already used');
      transaction.isCharged = true;
      if (!standIn.isBankSlow) standIn.attempt(transaction, card);
      return ok({});
    },
    'PUT transaction/verify'({ sessionId, orderId, amount, currency, sign: given }) {
      const payment = paymentOf(orderId);
      const due = payment?.transaction;
      if (given !== sign({ sessionId, orderId, amount, currency })) return failure(400, 'Incorrect CRC value');
      if (due?.sessionId !== sessionId || due.amount !== amount || due.currency !== currency)
        return failure(400, 'Invalid input data');
      payment.status = Math.max(payment.status, 2);
      return ok({ status: 'success' });
    },
    'GET transaction/by/sessionId/:id'(_body, id) {
      const transaction = transactions.find(({ sessionId }) => sessionId === id);
      if (!transaction || standIn.isListLagging) return failure(404, 'Transaction not found');
      const { orderId = '0', status = 0 } = payments.find((payment) => payment.transaction === transaction) ?? {};
      return ok({ orderId, sessionId: id, status, amount: transaction.amount, currency: transaction.currency });
    },
    'GET card/info/:id'(_body, id) {
      if (!standIn.hasCardServices) return failure(403, 'Not authorized');
      const { refId, bin, mask, cardType, cardDate, hash: cardHash } = paymentOf(id)?.card ?? {};
      return refId
        ? ok({ refId, bin, mask, cardType, cardDate, hash: cardHash })
        : failure(404, 'Transaction not exists');
    },
    'GET refund/by/orderId/:id'(_body, id) {
      const refunds = standIn.isListLagging ? [] : (paymentOf(id)?.refunds ?? []);
      return refunds.length > 0 ? ok({ orderId: id, refunds }) : failure(404, 'Refund not found');
    },
    'POST transaction/refund'({ requestId, refundsUuid, urlStatus, refunds: [wish] }) {
      const payment = paymentOf(wish.orderId);
      const refuse = (message) => failure(409, [{ ...wish, status: false, message }]);
      if (requestId.length > 45 || refundsUuid.length > 35) return failure(400, 'Invalid input data');
      if (payment?.transaction.sessionId !== wish.sessionId || payment.status < 2) return refuse('Unknown transaction');
      if (!standIn.forgetsRepeats && payment.refunds.some((refund) => refund.requestId === requestId))
        return failure(400, 'Request already exists');
      const { sessionId, merchantId, amount: paid, currency } = payment.transaction;
      if (refundedOf(payment) + wish.amount > paid) return refuse('The amount of refund exceeds available amount');
      const { orderId, amount } = wish;
      payment.refunds.push({ requestId, amount, status: standIn.rejectsRefunds ? 4 : 1 });
      if (refundedOf(payment) === paid) payment.status = 3;
      const status = standIn.rejectsRefunds ? 1 : 0;
      const signed = { orderId, sessionId, refundsUuid, merchantId, amount, currency, status };
      standIn.notify(urlStatus, signed, { requestId, timestamp: 1800000000 });
      return ok([{ ...wish, status: true, message: 'success' }], 201);
    },
  };
}

const USUAL = {
  forgetsRepeats: false,
  isBankSlow: false,
  isListLagging: false,
  rejectsRefunds: false,
  hasCardServices: true,
};

/** A stand-in for Przelewy24's API and payment page, with one account. */
export async function startPrzelewy24() {
  const standIn = Object.assign(createBooks(), USUAL, { calls: [] });
  const routes = createRoutes(standIn);
  const faults = new Map();

  async function serve(request, response) {
    const [, path, id] =
      /^\/api\/v1\/((?:transaction\/by\/sessionId|card\/info|refund\/by\/orderId)|.*)\/?(.*)$/.exec(request.url) ?? [];
    const body = await text(request);
    const fault = faults.get(path);
    faults.delete(path);
    standIn.calls.push(path);
    await fault?.stall?.();
    if (fault === 'drop') return response.destroy();

    const route = routes[`${request.method} ${path}${id ? '/:id' : ''}`] ?? (() => failure(404, 'Not found'));
    const isKnown = request.headers.authorization === `Basic ${btoa(`${ACCOUNT.posId}:${ACCOUNT.apiKey}`)}`;
    const refusal = isKnown ? typeof fault === 'number' && fault : 401;
    const [status, answer] = refusal ? failure(refusal, 'Refused') : route(body && decode(body), id);
    if (fault === 'lose') return response.destroy();
    response.writeHead(status, { 'Content-Type': 'application/json' }).end(encode(answer));
  }
  const server = createServer(serve).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const pageAt = (pageUrl) => standIn.transactions.find(({ token }) => pageUrl === `${url}/trnRequest/${token}`);

  return Object.assign(standIn, {
    settings: {
      GATEHOUSE_P24_URL: url,
      GATEHOUSE_P24_MERCHANT_ID: String(ACCOUNT.merchantId),
      GATEHOUSE_P24_POS_ID: String(ACCOUNT.posId),
      GATEHOUSE_P24_API_KEY: ACCOUNT.apiKey,
      GATEHOUSE_P24_CRC_KEY: ACCOUNT.crc,
    },
    pageAt,
    /** As the buyer on the payment page. `null` pays by transfer, and a card with `isWallet` is Apple Pay. */
    pay(pageUrl, card = standIn.addCard()) {
      const transaction = pageAt(pageUrl);
      if (transaction.channel === CARDS_ALONE && (!card || card.isWallet))
        throw new Error('The page takes cards only.');
      return { ...standIn.attempt(transaction, card), card, returnUrl: transaction.urlReturn };
    },
    /** The next such call gets that status, or is dropped unread (`drop`), or takes effect unanswered (`lose`). */
    fail: (path, fault) => faults.set(path, fault),
    /** Resolves once the next such call has arrived, to a function that lets it go on. */
    stall: (path) => new Promise((arrived) => faults.set(path, { stall: () => new Promise(arrived) })),
    /** Sends the waiting notifications, to the given address or else to their own on loopback. Gives the statuses. */
    async deliver(to) {
      const statuses = [];
      for (const { url: own, body } of standIn.notifications.splice(0)) {
        if (new URL(to ?? own).hostname !== '127.0.0.1') throw new Error('Notifications go to loopback only.');
        const headers = { 'Content-Type': 'application/json' };
        statuses.push((await fetch(to ?? own, { method: 'POST', headers, body })).status);
      }
      return statuses;
    },
    /** What the card has paid and not got back, payment by payment. */
    takenFrom: (card) =>
      standIn.payments
        .filter((payment) => payment.card === card)
        .map((payment) => payment.transaction.amount - refundedOf(payment)),
    reset() {
      Object.assign(standIn, USUAL);
      faults.clear();
      standIn.notifications.length = 0;
      standIn.calls.length = 0;
    },
    stop: () => server.close().closeAllConnections(),
  });
}
