import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser } from '../support/spine.ts';
import { walletClient } from '../support/wallets.ts';

const sidecar = useSidecar({ now: '2024-01-15T10:30:00Z', options: { timezone_string: 'Africa/Kampala' } });
const { send, post, get, credit, debit, reserve, transfer, open, balance, refusal, addAssets, expectSound } =
  walletClient(sidecar);
beforeAll(addAssets);
afterAll(expectSound);

const linesOf = async (id) =>
  (await get(`/transactions/${id}`)).lines.map(
    ({ direction, wallet_id, account, amount }) => `${direction} ${wallet_id ?? account} ${amount}`,
  );

describe('the journal', () => {
  test('a deposit, a transfer with a fee and its reversal are balanced entries, and none is ever changed', async () => {
    const [alice, bob] = [await open(), await open()];
    const money = { asset: 'UGX', float: 'ug-mtn', reference: 'MOMO-ABC12345' };
    const deposit = await post('/deposits', { wallet_id: alice, amount: '500000', ...money });
    expect(await linesOf(deposit.id)).toEqual(['DEBIT float:ug-mtn 500000', `CREDIT ${alice} 500000`]);

    const sent = await transfer(alice, bob, '100000', { asset: 'UGX', fee: '2000' });
    const lines = [`DEBIT ${alice} 100000`, `DEBIT ${alice} 2000`, `CREDIT ${bob} 100000`, 'CREDIT revenue:fees 2000'];
    expect(await linesOf(sent.id)).toEqual(lines);
    expect([await balance(alice, 'UGX'), await balance(bob, 'UGX')]).toEqual([
      ['398000', '0'],
      ['100000', '0'],
    ]);

    const reversal = await post(`/transactions/${sent.id}/reverse`, { reason: 'Wrong number' });
    expect(reversal).toMatchObject({ type: 'reversal', reverses: sent.transaction_id, reason: 'Wrong number' });
    expect(await linesOf(reversal.id)).toEqual([
      `CREDIT ${alice} 100000`,
      `CREDIT ${alice} 2000`,
      `DEBIT ${bob} 100000`,
      'DEBIT revenue:fees 2000',
    ]);
    expect(await get(`/transactions/${sent.id}`)).toMatchObject({ status: 'reversed', reversed_by: reversal.id });
    expect(await linesOf(sent.id)).toEqual(lines);
    expect(await refusal(`/transactions/${sent.id}/reverse`, {})).toBe('409 ALREADY_REVERSED');
    expect(await refusal(`/transactions/${reversal.id}/reverse`, {})).toBe('409 NOT_REVERSIBLE');
    expect(await refusal('/transactions/txn_0/reverse', {})).toBe('404 TRANSACTION_NOT_FOUND');

    const payout = await post('/payouts', { wallet_id: alice, amount: '50000', fee: '500', ...money });
    expect((await linesOf(payout.id)).slice(2)).toEqual(['CREDIT float:ug-mtn 50000', 'CREDIT revenue:fees 500']);
    expect(await balance(alice, 'UGX')).toEqual(['449500', '0']);
    expect((await get('/ledger/accounts')).filter(({ asset }) => asset === 'UGX')).toEqual([
      { account: 'float:ug-mtn', asset: 'UGX', balance: '-450000' },
      { account: 'revenue:fees', asset: 'UGX', balance: '500' },
    ]);
  });

  test('a credit of 100 that should have been 75 is reversed and made again', async () => {
    const wallet = await open();
    const wrong = await credit(wallet, '100');
    await post(`/transactions/${wrong.id}/reverse`);
    await credit(wallet, '75');
    const history = await get(`/wallets/${wallet}/ledger`);
    expect(history.map((row) => `${row.direction} ${row.amount}`)).toEqual([
      'CREDIT 75.00',
      'DEBIT 100.00',
      'CREDIT 100.00',
    ]);
    expect(await get(`/credits/${wrong.id}`)).toMatchObject({ status: 'reversed', lot: { remaining: '0.00' } });
  });

  test('a reversal takes what was spent from other lots, and overdraws nobody', async () => {
    const wallet = await open();
    const wrong = await credit(wallet, '10');
    await debit(wallet, '4');
    expect(await refusal(`/transactions/${wrong.id}/reverse`, {})).toBe('422 INSUFFICIENT_BALANCE');
    await credit(wallet, '5');
    await post(`/transactions/${wrong.id}/reverse`);
    expect(await balance(wallet)).toEqual(['1.00', '0.00']);
  });

  test('the fee counts against the balance, and a refusal changes nothing', async () => {
    const [from_wallet_id, to_wallet_id] = [await open('10'), await open()];
    const body = { from_wallet_id, to_wallet_id, asset: 'POINTS', amount: '10' };
    const { body: refused } = await send('/transfers', { ...body, fee: '0.01' });
    expect(refused.error).toEqual({
      code: 'INSUFFICIENT_BALANCE',
      message: `Wallet ${from_wallet_id} has 10.00 POINTS available, and this needs 10.01 POINTS.`,
    });
    expect(await refusal('/transfers', { ...body, to_wallet_id: from_wallet_id })).toBe('422 VALIDATION_ERROR');
    expect(await refusal('/transfers', { ...body, to_wallet_id: 'wal_0' })).toBe('404 WALLET_NOT_FOUND');
    expect(await refusal('/transfers', { ...body, fee: '-1' })).toBe('422 INVALID_AMOUNT');
    expect([await balance(from_wallet_id), await balance(to_wallet_id)]).toEqual([['10.00', '0.00'], undefined]);
  });

  test('amounts are exact past 2^53, and balances past 2^63', async () => {
    const [rich, other] = [await open('90071992547409.93'), await open()];
    await transfer(rich, other, '90071992547409.91', { fee: '0.01' });
    expect([await balance(rich), await balance(other)]).toEqual([
      ['0.01', '0.00'],
      ['90071992547409.91', '0.00'],
    ]);
    const most = '92233720368547758.07';
    const richer = await open(most, most);
    await reserve(richer, most);
    expect((await get(`/wallets/${richer}`)).balances).toEqual([
      { asset: 'POINTS', available: most, reserved: most, total: '184467440737095516.14' },
    ]);
  });

  test('a transfer passes on the expiry and restrictions of each lot that it draws on', async () => {
    const [from, to] = [await open('1', '2'), await open()];
    const lot = { expires_at: '2030-01-01T00:00:00.000Z', restrictions: [{ type: 'use', allowed: ['gift'] }] };
    await credit(from, '5', { lot });
    await transfer(from, to, '7', { intent: 'gift' });
    expect(await get(`/wallets/${to}/lots`)).toMatchObject([
      { amount: '4.00', ...lot },
      { amount: '3.00', expires_at: null, restrictions: [] },
    ]);
  });

  test('a spend finds its lots in order among more than are read at once', async () => {
    const wallet_id = await open();
    const credits = Array.from({ length: 100 }, () => ({ wallet_id, asset: 'POINTS', amount: '1' }));
    const lots = [];
    for (let round = 0; round < 11; round++) {
      lots.push(...(await post('/credits/bulk', { credits })).successful.map(({ lot }) => lot.id));
    }
    const heldBy = async (amount, strategy) =>
      (await reserve(wallet_id, amount, { lot_selection: { strategy } })).held_lots.map(({ lot_id }) => lot_id);
    expect(await heldBy('2', 'lifo')).toEqual(lots.slice(-2).reverse());
    expect(await heldBy('450', 'fifo')).toEqual(lots.slice(0, 450));
  });
});

describe('a credit', () => {
  test('makes a lot with its expiry, attributes and restrictions, and shows what is left of it', async () => {
    const wallet_id = await open();
    const terms = {
      attributes: { source: 'promotion', tier_multiplier: 1.5 },
      restrictions: [{ type: 'category', allowed: ['merchandise', 'food'] }],
    };
    const notes = { reference: 'purchase_order_789', metadata: { source: 'loyalty_program', campaign: 'winter_2024' } };
    const made = await credit(wallet_id, '500.00', { ...notes, lot: { ...terms, expires_at: '2024-12-31T23:59:59Z' } });
    const created_at = '2024-01-15T10:30:00.000Z';
    const lot = { amount: '500.00', asset: 'POINTS', expires_at: '2024-12-31T23:59:59.000Z', created_at, ...terms };
    expect(made).toMatchObject({ wallet_id, amount: '500.00', status: 'completed', created_at, lot, ...notes });
    expect(`${made.id} ${made.lot.id}`).toMatch(/^crd_\w+ lot_\w+$/);

    const spent = await debit(wallet_id, '150', { intent: 'food' });
    expect(await get(`/credits/${made.id}`)).toMatchObject({ ...notes, lot: { ...lot, remaining: '350.00' } });
    for (const id of ['crd_0', spent.id])
      expect((await sidecar.api('GET', `/v1/credits/${id}`)).body.error.code).toBe('CREDIT_NOT_FOUND');
  });

  test.each([
    [{ wallet_id: 'wal_0' }, '404 WALLET_NOT_FOUND', 'wal_0'],
    ...['0', '-5', '1.001', '1e3', '1,000', ' 5', '', 'NaN', 5, null, '92233720368547758.08'].map((amount) => [
      { amount },
      '422 INVALID_AMOUNT',
      'amount must be',
    ]),
    [{ asset: 'UGX', amount: '10.5' }, '422 INVALID_AMOUNT', 'at most 0 decimals'],
    [{ asset: 'GOLD' }, '422 INVALID_ASSET', 'asset "GOLD" is not configured'],
    [{ amount: undefined }, '422 VALIDATION_ERROR', 'amount is required'],
    [{ asset: undefined, asset_code: 'USD' }, '422 VALIDATION_ERROR', 'means 50.00'],
    [{ lot: { expires_at: '2024-01-15T10:30:00Z' } }, '422 INVALID_EXPIRY', 'lot.expires_at must be in the future'],
    [{ lot: { restrictions: [{ type: 'category' }] } }, '422 VALIDATION_ERROR', 'lot.restrictions must each have'],
    [{ metadata: { note: 'x'.repeat(17_000) } }, '422 VALIDATION_ERROR', 'metadata must be at most'],
  ])('with %j is refused', async (fields, expected, message) => {
    const wallet_id = await open();
    const { status, body } = await send('/credits', { wallet_id, asset: 'POINTS', amount: '5', ...fields });
    expect([`${status} ${body.error.code}`, body.error.message]).toEqual([expected, expect.stringContaining(message)]);
    expect((await get(`/wallets/${wallet_id}`)).balances).toEqual([]);
  });

  test('in bulk succeeds one by one, or atomically', async () => {
    const [good, suspended] = [await open(), await open()];
    await post(`/wallets/${suspended}/suspend`);
    const credits = [good, suspended].map((wallet_id, index) => ({
      ...{ wallet_id, amount: '100.00', asset: 'POINTS' },
      reference: `bulk_credit_00${index + 1}`,
    }));
    const atomic = await send('/credits/bulk', { credits, atomic: true });
    expect(atomic.body.error).toMatchObject({
      code: 'ATOMIC_BATCH_FAILED',
      fields: { 'credits.1': [expect.stringContaining('WALLET_SUSPENDED')] },
    });
    expect(await balance(good)).toBeUndefined();

    expect(await post('/credits/bulk', { credits: [...credits, { amount: '1' }] })).toMatchObject({
      successful: [{ ...credits[0], status: 'completed' }],
      failed: [
        { wallet_id: suspended, reference: 'bulk_credit_002', error: { code: 'WALLET_SUSPENDED' } },
        { index: 2, wallet_id: null, error: { code: 'VALIDATION_ERROR' } },
      ],
      summary: { total: 3, successful: 1, failed: 2 },
    });
    await post('/credits/bulk', { credits: [credits[0], credits[0]], atomic: true });
    expect(await refusal('/credits/bulk', { credits: Array(101).fill(credits[0]) })).toBe('422 BATCH_SIZE_EXCEEDED');
    expect(await balance(good)).toEqual(['300.00', '0.00']);
  });
});

describe('a wallet', () => {
  test('is one for each customer and organization, and is seen by them alone', async () => {
    const { id: organization_id } = await post('/organizations', { name: 'Acme' });
    const [own, firms] = [
      await post('/wallets', { email: 'Ann@example.com' }),
      await post('/wallets', { organization_id }),
    ];
    const again = await Promise.all([1, 2, 3].map(() => post('/wallets', { customer_id: own.customer_id })));
    expect(again.map(({ id }) => id)).toEqual([own.id, own.id, own.id]);
    expect(await get('/wallets?email=ann@example.com')).toMatchObject([{ id: own.id }]);
    expect(await get(`/wallets?organization_id=${organization_id}`)).toMatchObject([{ id: firms.id }]);
    expect(await refusal('/wallets', { email: 'a@example.com', organization_id })).toBe('422 VALIDATION_ERROR');
    expect(await refusal('/wallets', { customer_id: 999 })).toBe('422 VALIDATION_ERROR');

    await credit(own.id, '5', { metadata: { note: 'A difficult customer' } });
    const [ann, unproven] = [asUser(sidecar, { id: 7, email: 'ann@example.com' }), asUser(sidecar, { id: 8 })];
    expect((await ann('GET', '/v1/me/wallets')).body.data).toMatchObject([
      { id: own.id, balances: [{ total: '5.00' }] },
    ]);
    const history = await ann('GET', `/v1/me/wallets/${own.id}/ledger`);
    expect([history.body.data.length, String(history.bytes).includes('difficult')]).toEqual([1, false]);
    expect((await ann('GET', `/v1/me/wallets/${firms.id}/ledger`)).status).toBe(404);
    expect((await unproven('GET', '/v1/me/wallets')).body.data).toEqual([]);
  });

  test('that is suspended neither receives nor spends, but its holds can end', async () => {
    const [wallet_id, other] = [await open('10'), await open('10')];
    const held = await reserve(wallet_id, '3');
    expect(await post(`/wallets/${wallet_id}/suspend`, { reason: 'Fraud check' })).toMatchObject({
      status: 'suspended',
    });
    const money = { asset: 'POINTS', amount: '1' };
    for (const [path, fields] of [
      ...['/credits', '/debits', '/reservations'].map((path) => [path, { wallet_id }]),
      ...['/deposits', '/payouts'].map((path) => [path, { wallet_id, float: 'bank' }]),
      ['/transfers', { from_wallet_id: wallet_id, to_wallet_id: other }],
      ['/transfers', { from_wallet_id: other, to_wallet_id: wallet_id }],
    ]) {
      expect(await refusal(path, { ...money, ...fields }), path).toBe('409 WALLET_SUSPENDED');
    }
    await post(`/reservations/${held.id}/commit`);
    await post(`/wallets/${wallet_id}/resume`);
    await debit(wallet_id, '7');
    expect(await sidecar.events('wallet.resumed')).toMatchObject([{ wallet_id }]);
  });

  test("keeps to its asset's limits or its own, unless a key that may skips them with a reason", async () => {
    const policies = { max_balance: '500', max_credit: '400', max_debit: '50' };
    await sidecar.succeed('PUT', '/v1/assets/BONUS', { policies });
    expect((await sidecar.api('PUT', '/v1/assets/BONUS', { precision: 3 })).body.error.message).toMatch(/must stay 2/);
    const [wallet_id, other] = [await open(), await open()];
    const bonus = (amount, fields) => ({ wallet_id, asset: 'BONUS', amount, ...fields });
    await post('/credits', bonus('400'));
    await post('/reservations', bonus('50'));
    await post('/credits', bonus('100'));
    await credit(other, '10', { asset: 'BONUS' });
    for (const [path, body] of [
      ['/credits', bonus('0.01')],
      ['/credits', bonus('401', { wallet_id: other })],
      ['/debits', bonus('51')],
      ['/reservations', bonus('51')],
      ['/transfers', { from_wallet_id: other, to_wallet_id: wallet_id, asset: 'BONUS', amount: '1' }],
    ]) {
      expect(await refusal(path, body), path).toBe('422 POLICY_VIOLATION');
    }

    const skipping = bonus('100.00', { skip_policies: ['pol_max_balance'], reason: 'Compensation, ticket #12345' });
    const sendAs = async (scopes, body, path = '/v1/credits') => {
      const headers = { Authorization: `Bearer ${(await sidecar.newKey(...scopes)).key}`, 'Idempotency-Key': 'k' };
      const { data, error } = (await http('POST', sidecar.url + path, { body, headers })).body;
      return error?.code ?? data.status ?? data.failed[0].error.code;
    };
    const both = ['ledger:write', 'ledger:override'];
    expect(await sendAs(['ledger:write'], skipping)).toBe('INSUFFICIENT_PERMISSIONS');
    expect(await sendAs(['ledger:write'], { credits: [skipping] }, '/v1/credits/bulk')).toBe(
      'INSUFFICIENT_PERMISSIONS',
    );
    expect(await sendAs(['ledger:read'], bonus('1'))).toBe('INSUFFICIENT_PERMISSIONS');
    expect(await sendAs(both, { ...skipping, reason: ' ' })).toBe('REASON_REQUIRED');
    expect(await sendAs(both, { ...skipping, amount: '1000.00' })).toBe('POLICY_VIOLATION');
    expect(await sendAs(both, skipping)).toBe('completed');
    expect((await get(`/audit-log?subject=wallet:${wallet_id}`))[0]).toMatchObject({
      action: 'wallet.policies_skipped',
      actor: expect.stringMatching(/^api_key:/),
      details: { reason: skipping.reason, skip_policies: ['pol_max_balance'], amount: '100.00' },
    });

    await sidecar.succeed('PATCH', `/v1/wallets/${wallet_id}`, {
      policies: { BONUS: { max_balance: null, max_debit: '60' } },
    });
    await post('/credits', bonus('400'));
    await post('/debits', bonus('60'));
    expect(await balance(wallet_id, 'BONUS')).toEqual(['890.00', '50.00']);
  });
});

describe('an idempotency key', () => {
  test('is required, in the header or the body, and gives the first answer however often it is repeated', async () => {
    const [from_wallet_id, to_wallet_id] = [await open('10'), await open()];
    const body = { from_wallet_id, to_wallet_id, asset: 'POINTS', amount: '1' };
    const bare = await sidecar.api('POST', '/v1/transfers', body);
    expect(bare.body.error).toMatchObject({
      code: 'VALIDATION_ERROR',
      message: expect.stringMatching(/Idempotency-Key is required/),
    });

    const answers = await Promise.all(Array.from({ length: 20 }, () => send('/transfers', body, 'once')));
    expect(new Set(answers.map(({ status, bytes }) => `${status} ${bytes}`)).size).toBe(1);
    expect(answers.filter(({ headers }) => !headers.has('idempotent-replayed'))).toHaveLength(1);
    const other = await send('/transfers', { ...body, amount: '2' }, 'once');
    expect([other.status, other.body.error.code]).toEqual([409, 'IDEMPOTENCY_KEY_REUSED']);

    const inBody = () => sidecar.succeed('POST', '/v1/transfers', { ...body, idempotency_key: 'in the body' });
    expect(await inBody()).toEqual(await inBody());
    expect(await balance(to_wallet_id)).toEqual(['2.00', '0.00']);
  });

  test('that two different requests use at once serves one of them', async () => {
    const wallets = [await open(), await open(), await open()];
    const answers = await Promise.all(
      wallets.map((wallet_id) => send('/credits', { wallet_id, asset: 'POINTS', amount: '1' }, 'shared')),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409]);
  });
});

describe('history', () => {
  test("has each step with its lot's balance, and takes filters and cursors", async () => {
    const [wallet_id, friend] = [await open(), await open()];
    const usd = { asset: 'USD' };
    const { lot } = await credit(wallet_id, '100', { ...usd, metadata: { source: 'bank_transfer' } });
    await sidecar.setClock('2024-01-31T20:59:59Z');
    const held = await reserve(wallet_id, '25', { ...usd, intent: 'purchase' });
    await post(`/reservations/${held.id}/commit`, { metadata: { order_id: 'ord_12345' } });
    await sidecar.setClock('2024-01-31T21:00:00Z');
    const sent = await transfer(wallet_id, friend, '50', { ...usd, metadata: { reason: 'P2P transfer' } });

    const path = `/wallets/${wallet_id}/ledger`;
    const history = await get(path);
    const step = (entry_type, direction, amount, balance_after, metadata) => ({
      ...{ wallet_id, lot_id: lot.id, asset_code: 'USD' },
      ...{ entry_type, direction, amount, balance_after, metadata },
    });
    expect(history).toMatchObject([
      step('DEBIT', 'DEBIT', '50.00', '25.00', { transfer_to: friend, reason: 'P2P transfer' }),
      step('COMMIT', 'DEBIT', '25.00', '75.00', { reservation_id: held.id, order_id: 'ord_12345' }),
      step('RESERVE', 'DEBIT', '25.00', '75.00', { reservation_id: held.id, intent: 'purchase' }),
      step('CREDIT', 'CREDIT', '100.00', '100.00', { source: 'bank_transfer' }),
    ]);
    expect(await get(`/transactions/${sent.transaction_id}`)).toMatchObject({
      transaction_id: sent.transaction_id,
      entries: [history[0], { wallet_id: friend, balance_after: '50.00', metadata: { transfer_from: wallet_id } }],
    });

    expect(await get(`${path}?from=2024-01-01&to=2024-01-31`)).toEqual(history.slice(1));
    expect(await get(`${path}?from=2024-01-31T21:00:00Z`)).toEqual(history.slice(0, 1));
    expect(await get(`${path}?entry_type=CREDIT`)).toEqual(history.slice(3));
    expect(await get(`${path}?asset=POINTS`)).toEqual([]);
    for (const bad of [
      'from=yesterday',
      'entry_type=GIFT',
      'type=CREDIT',
      'limit=101',
      'from=2024-02-01&to=2024-01-01',
    ])
      expect((await sidecar.api('GET', `/v1${path}?${bad}`)).status, bad).toBe(422);

    const { data, pagination } = (await sidecar.api('GET', `/v1${path}?limit=3`)).body;
    await credit(wallet_id, '1', usd);
    const next = (await sidecar.api('GET', `/v1${path}?limit=3&cursor=${pagination.next_cursor}`)).body;
    expect([[...data, ...next.data], next.pagination]).toEqual([history, { has_more: false, next_cursor: null }]);
  });
});
