import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { connectPrzelewy24 } from '../../sidecar/adapters/przelewy24/index.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { http } from '../support/client.ts';
import { signedNotification, startPrzelewy24 } from '../support/przelewy24-stand-in.ts';
import { useSidecar } from '../support/sidecar.ts';

const p24 = await startPrzelewy24();
const sidecar = useSidecar({ settings: p24.settings });
const log = createLogger('debug', { write: (line) => sidecar.logLines.push(line) });
let [gateway, feature, hook] = [];

beforeAll(() => {
  const { config, data } = sidecar;
  ({
    feature,
    gateways: [gateway],
  } = connectPrzelewy24({ config, data, log }));
  hook = `${sidecar.url}/v1/webhooks/przelewy24`;
});
beforeEach(() => p24.reset());
afterAll(() => p24.stop());

const context = () => sidecar.data.read();
const wait = (minutes) => sidecar.setClock(context().now.getTime() + minutes * 60_000);
const callsTo = (path) => p24.calls.filter((call) => call === path).length;
const eventsOf = async (type, { orderId }) =>
  (await sidecar.events(`przelewy24.${type}`)).filter(({ payment }) => payment === orderId);

const newPayment = (fields) => ({
  ...{ token: randomUUID(), amount: 4900n, currency: 'PLN', description: 'Kurs żeglarski', createdAt: context().now },
  buyer: { email: 'zofia@example.com', name: 'Zofia Żak', country: 'PL' },
  ...fields,
});

/** Stores the attempt as the collector would, but never due, so that the test alone calls the gateway. */
async function started(payment, handle) {
  const { token, kind, currency, amount, createdAt: created_at } = payment;
  const row = { token, kind, currency, amount, created_at, handle, gateway: 'przelewy24', state: 'pending' };
  const rest = { purpose: 'test', subject_id: 0, request: '{}', is_withdrawn: 0, notes: 0, looks: 0 };
  await sidecar.db
    .insertInto('gh_payment_attempts')
    .values({ ...row, ...rest })
    .execute();
  const stored = () => sidecar.db.selectFrom('gh_payment_attempts').selectAll().where('token', '=', token);
  const asNoted = async () => ({ ...payment, handle, notice: (await stored().executeTakeFirst()).notice });
  return {
    row: () => stored().executeTakeFirst(),
    charge: async () => gateway.charge(context(), await asNoted()),
    look: async (withdraw = false) => gateway.look(context(), await asNoted(), withdraw),
    refund: async (refs, id, sum) =>
      gateway.refund(context(), { ...(await asNoted()), refs }, { id, amount: sum, reason: 'Rezygnacja' }),
    decide: (outcome) =>
      sidecar.db
        .updateTable('gh_payment_attempts')
        .set({ state: outcome.outcome, outcome: JSON.stringify(outcome), decided_at: context().now })
        .where('token', '=', token)
        .execute(),
  };
}

async function open(fields) {
  const page = newPayment({ kind: 'page', returnUrl: 'https://store.example/back', savesCard: true, ...fields });
  const { handle, url } = await gateway.openPage(context(), page);
  return { url, ...(await started(page, handle)) };
}

const chargeOn = (card) => newPayment({ kind: 'charge', method: { ref: card.refId, type: 'card' }, isHeld: false });

async function prepare(card = p24.addCard()) {
  const charge = chargeOn(card);
  return { card, ...(await started(charge, (await gateway.prepare(context(), charge)).handle)) };
}

async function carryOutReturns(payment) {
  for (const data of await eventsOf('return_ordered', payment))
    await feature.outbox.przelewy24_returns.deliver({ id: payment.orderId, data }, context());
}

test('there is no gateway until it is configured, and then it takes the listed currencies', () => {
  expect(connectPrzelewy24({ config: {}, data: sidecar.data, log }).gateways).toEqual([]);
  expect([gateway.name, gateway.leastCharge('PLN'), gateway.leastCharge('USD')]).toEqual(['przelewy24', 1n, undefined]);
});

describe('the payment page', () => {
  test('is found paid by its notification alone, while the list of transactions lags', async () => {
    const page = await open();
    const { orderId, card } = p24.pay(page.url);
    await p24.deliver(hook);
    p24.isListLagging = true;
    const method = {
      ref: card.refId,
      type: 'card',
      fingerprint: card.hash,
      brand: 'visa',
      last4: '1111',
      expires: '2030-04',
    };
    expect([await page.look(), p24.payments.at(-1).status]).toEqual([{ outcome: 'paid', refs: [orderId], method }, 2]);
    expect([await gateway.findMethod(orderId), await gateway.findMethod('../1')]).toEqual([method, undefined]);
  });

  test('stays open for another card after a decline, and has its last word after an hour', async () => {
    const [retried, left] = [await open(), await open()];
    p24.pay(retried.url, p24.addCard({ declines: 'err49' }));
    await p24.deliver(hook);
    await wait(59);
    expect([await retried.look(), await left.look()]).toEqual([{ outcome: 'pending' }, { outcome: 'pending' }]);
    p24.pay(retried.url);
    await wait(1);
    expect([await retried.look(), await left.look()]).toMatchObject([{ outcome: 'paid' }, { outcome: 'closed' }]);
  });

  test('changes a card by a payment of 1.00, which it names and returns once', async () => {
    const page = await open({ amount: 0n });
    expect(p24.pageAt(page.url).description).toMatch(/^Card check of 1.00 PLN, which is refunded/);
    const payment = p24.pay(page.url);
    const saved = { outcome: 'paid', method: { ref: payment.card.refId } };
    expect(await page.look()).toMatchObject(saved);
    p24.forgetsRepeats = true;
    await carryOutReturns(payment);
    expect(await page.look()).toMatchObject(saved);
    await carryOutReturns(payment);
    expect([p24.takenFrom(payment.card), callsTo('transaction/refund')]).toEqual([[0], 1]);
  });

  test('keeps the sale when the account cannot save cards, but does not call a card changed', async () => {
    p24.hasCardServices = false;
    const [sale, change] = [await open(), await open({ amount: 0n })];
    const [{ orderId }, check] = [p24.pay(sale.url), p24.pay(change.url)];
    expect(await sale.look()).toEqual({ outcome: 'paid', refs: [orderId] });
    expect(await change.look()).toMatchObject({ outcome: 'declined', code: 'card_not_saved' });
    expect(await eventsOf('return_ordered', check)).toHaveLength(1);
  });

  test.each([
    ['was withdrawn', (page) => page.look(true)],
    ['was paid already', (page) => p24.pay(page.url) && page.look()],
  ])('gives back what is paid after it %s', async (_name, end) => {
    const page = await open();
    await page.decide(await end(page));
    const late = p24.pay(page.url);
    p24.announce(late);
    await p24.deliver(hook);
    await carryOutReturns(late);
    expect(p24.takenFrom(late.card)).toEqual([0]);
    const unclaimed = await sidecar.events('przelewy24.payment_unclaimed');
    const own = p24.payments.filter(({ transaction }) => transaction === late.transaction);
    expect(unclaimed.filter(({ payment }) => own.some(({ orderId }) => orderId === payment))).toEqual([
      { payment: late.orderId, amount: '49.00 PLN' },
    ]);
  });

  test('is not verified when another amount was paid', async () => {
    const page = await open();
    p24.pageAt(page.url).amount = 100;
    p24.pay(page.url);
    await expect(page.look()).rejects.toThrow('is of 1.00 PLN, not 49.00 PLN');
    expect(callsTo('transaction/verify')).toBe(0);
  });

  test('says why it cannot be opened', async () => {
    const buyer = { email: `${'z'.repeat(39)}@example.com`, name: '' };
    await expect(open({ buyer })).rejects.toMatchObject({ fields: { email: [expect.stringContaining('50')] } });
    p24.fail('transaction/register', 400);
    await expect(open()).rejects.toMatchObject({ status: 422, code: 'przelewy24_refused' });
    p24.fail('transaction/register', 401);
    await expect(open()).rejects.toMatchObject({ status: 503 });
    expect(sidecar.logLines.at(-1)).toContain('does not accept GATEHOUSE_P24_API_KEY');
    expect(sidecar.logLines.join()).not.toMatch(/p24-api-key|0123456789abcdef/);
  });
});

describe('a charge, while Przelewy24 would take any repeat', () => {
  beforeEach(() => {
    p24.forgetsRepeats = true;
  });

  test('moves no money until its second step, and then once', async () => {
    const { card, look, charge } = await prepare();
    expect([await look(), p24.takenFrom(card)]).toEqual([{ outcome: 'unsent' }, []]);
    await Promise.all([charge(), charge(), charge()]);
    expect([await charge(), p24.takenFrom(card)]).toEqual([
      { outcome: 'paid', refs: [p24.payments.at(-1).orderId] },
      [4900],
    ]);
  });

  test.each(['card/charge', 'transaction/by/sessionId', 'transaction/verify'])(
    'is found paid 40 days after the reply to %s was lost',
    async (path) => {
      const { card, look, charge } = await prepare();
      p24.fail(path, 'lose');
      await expect(charge()).rejects.toThrow('not answering');
      await wait(40 * 24 * 60);
      expect([(await look()).outcome, p24.takenFrom(card), p24.payments.at(-1).status]).toEqual(['paid', [4900], 2]);
    },
  );

  test('is neither repeated nor withdrawn while it stalls', async () => {
    const { card, look, charge } = await prepare();
    const [arrival, first] = [p24.stall('card/charge'), charge()];
    const release = await arrival;
    expect([await look(true), await charge()]).toEqual([{ outcome: 'pending' }, { outcome: 'pending' }]);
    release();
    expect([(await first).outcome, p24.takenFrom(card)]).toEqual(['paid', [4900]]);
  });

  test.each(['drop', 500])('is closed after an hour when it may have been lost on the way (%s)', async (fault) => {
    const { look, charge } = await prepare();
    p24.fail('card/charge', fault);
    await expect(charge()).rejects.toThrow();
    await wait(59);
    expect(await look()).toEqual({ outcome: 'pending' });
    await wait(1);
    expect([await look(), callsTo('card/charge')]).toEqual([{ outcome: 'closed' }, 1]);
  });

  test.each([401, 429])('is still unsent after a %i, which is no fault of the card', async (status) => {
    const { look, charge } = await prepare();
    p24.fail('card/charge', status);
    await expect(charge()).rejects.toThrow('Przelewy24');
    expect([(await look()).outcome, (await charge()).outcome]).toEqual(['unsent', 'paid']);
  });

  test('can never be made once it was withdrawn, or its registration has lapsed', async () => {
    const [withdrawn, lapsed] = [await prepare(), await prepare()];
    expect([await withdrawn.look(true), await withdrawn.charge()]).toEqual([
      { outcome: 'closed' },
      { outcome: 'closed' },
    ]);
    await wait(30);
    expect([await lapsed.look(), await lapsed.charge()]).toEqual([{ outcome: 'closed' }, { outcome: 'closed' }]);
    expect(callsTo('card/charge')).toBe(0);
  });

  test("counts as declined after an hour when the decline's notification is missed", async () => {
    const { look, charge } = await prepare(p24.addCard({ declines: 'err53' }));
    await charge();
    await wait(60);
    expect(await look()).toMatchObject({ outcome: 'declined', kind: 'soft', code: 'unconfirmed' });
  });
});

test('a charge is registered again after a lost reply, even if repeated sessions are refused', async () => {
  const charge = chargeOn(p24.addCard());
  p24.fail('transaction/register', 'lose');
  await expect(gateway.prepare(context(), charge)).rejects.toThrow();
  const { handle } = await gateway.prepare(context(), charge);
  expect(await (await started(charge, handle)).charge()).toMatchObject({ outcome: 'paid' });
});

describe('a refund, while Przelewy24 would take any repeat', () => {
  async function paid() {
    p24.forgetsRepeats = true;
    const { card, charge, refund } = await prepare();
    const { refs } = await charge();
    return { orderId: refs[0], left: () => p24.takenFrom(card)[0], refund: (id, sum) => refund(refs, id, sum) };
  }

  test('moves money once for each id, and never more than was paid', async () => {
    const [{ refund, left }, first] = [await paid(), randomUUID()];
    await Promise.allSettled([refund(first, 1000n), refund(first, 1000n)]);
    await wait(400 * 24 * 60);
    expect([(await refund(first, 1000n)).outcome, left()]).toEqual(['done', 3900]);
    expect([(await refund(randomUUID(), 1000n)).outcome, left()]).toEqual(['done', 2900]);
    expect(await refund(randomUUID(), 2901n)).toEqual({
      outcome: 'refused',
      reason: expect.stringContaining('exceeds'),
    });
    expect(await p24.deliver(hook)).toEqual([200, 200, 200, 200]);
  });

  test.each(['lose', 'drop'])('is made once when the call or its reply is lost (%s)', async (fault) => {
    const [{ refund, left }, id] = [await paid(), randomUUID()];
    p24.fail('transaction/refund', fault);
    p24.isListLagging = true;
    await expect(refund(id, 1000n)).rejects.toThrow('not answering');
    await expect(refund(id, 1000n)).rejects.toThrow('does not list it yet');
    p24.isListLagging = false;
    await wait(10);
    expect([(await refund(id, 1000n)).outcome, left()]).toEqual(['done', 3900]);
  });

  test('that is rejected afterwards is reported', async () => {
    const payment = await paid();
    p24.rejectsRefunds = true;
    await payment.refund(randomUUID(), 1000n);
    await p24.deliver(hook);
    expect(await eventsOf('refund_failed', payment)).toMatchObject([{ amount: '10.00 PLN' }]);
  });
});

test('a notification that is altered, malformed or about another shop changes nothing', async () => {
  const page = await open();
  p24.pay(page.url, p24.addCard({ declines: 'err53' }));
  p24.pay(page.url);
  const bodies = p24.notifications.map(({ body }) => body);
  const answerTo = async (body) => {
    const { status, body: answer } = await http('POST', hook, { body });
    return `${status} ${answer.error?.code ?? answer.data.status}`;
  };
  for (const body of bodies) expect(await answerTo(body.replace('4900', '4901'))).toBe('401 invalid_signature');
  const fields = { amount: 1, '3ds': false, method: 1, orderId: '1', sessionId: 'x', errorCode: '', errorMessage: '' };
  const odd = ['{', '[]', bodies[2].replace('4900', '"4900"'), `"${'x'.repeat(20_000)}"`, signedNotification(fields)];
  expect(await Promise.all(odd.map(answerTo))).toEqual([
    '400 invalid_json',
    '422 validation_error',
    '422 validation_error',
    '413 body_too_large',
    '200 ignored',
  ]);
  expect(await page.row()).toMatchObject({ notes: 0, notice: null });
});
