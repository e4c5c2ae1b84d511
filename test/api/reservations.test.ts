import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { useSidecar } from '../support/sidecar.ts';
import { walletClient } from '../support/wallets.ts';

const sidecar = useSidecar({ now: '2024-01-15T11:45:00Z' });
const { send, post, get, credit, debit, reserve, open, balance, refusal, addAssets, expectSound } =
  walletClient(sidecar);
beforeAll(addAssets);
afterAll(expectSound);

const later = (minutes) => new Date(sidecar.data.read().now.getTime() + minutes * 60_000).toISOString();
const act = ({ id }, verb, body) => post(`/reservations/${id}/${verb}`, body);
const refusalOf = ({ id }, verb, body = {}) => refusal(`/reservations/${id}/${verb}`, body);

describe('a reservation', () => {
  const metadata = { order_id: 'ord_12345', merchant: 'coffee_shop' };
  const terms = { expires_at: '2024-01-15T12:00:00Z', reference: 'order_auth_789', metadata };
  const created_at = '2024-01-15T11:45:00.000Z';

  test('of 75 is shown, extended and committed for 65, which releases 10, and then never changes', async () => {
    const wallet_id = await open();
    const { lot } = await credit(wallet_id, '100');
    const held = await reserve(wallet_id, '75.00', { ...terms, lot_selection: { strategy: 'expiring_first' } });
    expect(held).toMatchObject({
      ...{ ...terms, wallet_id, amount: '75.00', asset: 'POINTS', status: 'active', created_at },
      id: expect.stringMatching(/^rsv_/),
      expires_at: '2024-01-15T12:00:00.000Z',
      held_lots: [{ lot_id: lot.id, amount: '75.00' }],
    });
    expect(await get(`/reservations/${held.id}`)).toEqual(held);
    expect(await balance(wallet_id)).toEqual(['25.00', '75.00']);

    expect(await act(held, 'extend', { expires_at: '2024-01-15T14:00:00Z' })).toMatchObject({
      status: 'active',
      expires_at: '2024-01-15T14:00:00.000Z',
      previous_expires_at: held.expires_at,
      extended_at: created_at,
    });
    expect(await refusalOf(held, 'commit', { amount: '75.01' })).toBe('422 AMOUNT_EXCEEDS_RESERVATION');
    expect(await refusalOf(held, 'commit', { amount: '0' })).toBe('422 INVALID_AMOUNT');
    const final = { final_amount: '65.00', tip_included: false };
    const committed = await act(held, 'commit', { amount: '65.00', reference: 'order_complete_789', metadata: final });
    expect(committed).toMatchObject({
      ...{ original_amount: '75.00', committed_amount: '65.00', released_amount: '10.00', status: 'committed' },
      reference: 'order_complete_789',
      debit_id: expect.stringMatching(/^dbt_/),
      metadata: { ...metadata, ...final },
      committed_at: created_at,
    });
    expect(await get(`/transactions/${committed.debit_id}`)).toMatchObject({ type: 'commit', amount: '65.00' });
    expect(await balance(wallet_id)).toEqual(['35.00', '0.00']);
    expect(await refusalOf(held, 'commit')).toBe('409 RESERVATION_ALREADY_COMMITTED');
    expect(await refusalOf(held, 'release')).toBe('409 RESERVATION_ALREADY_COMMITTED');
    expect(await refusalOf(held, 'extend', { expires_at: later(500) })).toBe('409 RESERVATION_NOT_ACTIVE');

    await post(`/transactions/${committed.debit_id}/reverse`);
    expect(await balance(wallet_id)).toEqual(['100.00', '0.00']);
  });

  test('of 50 out of 150 leaves 100 available, until it is released', async () => {
    const wallet_id = await open('30', '120');
    const held = await reserve(wallet_id, '50', terms);
    expect(held.held_lots.map(({ amount }) => amount)).toEqual(['30.00', '20.00']);
    expect((await get(`/wallets/${wallet_id}`)).balances).toEqual([
      { asset: 'POINTS', available: '100.00', reserved: '50.00', total: '150.00' },
    ]);
    expect(await refusal('/debits', { wallet_id, asset: 'POINTS', amount: '101' })).toBe('422 INSUFFICIENT_BALANCE');

    const why = { reason: 'Order cancelled by customer', metadata: { cancelled_by: 'user_12345' } };
    expect(await act(held, 'release', why)).toMatchObject({
      ...{ amount: '50.00', status: 'released', release_reason: why.reason, released_at: created_at },
      metadata: { ...metadata, ...why.metadata },
    });
    expect(await balance(wallet_id)).toEqual(['150.00', '0.00']);
    for (const verb of ['commit', 'release'])
      expect(await refusalOf(held, verb)).toBe('409 RESERVATION_ALREADY_RELEASED');
  });

  test('takes its lots by each of the four strategies', async () => {
    const wallet = await open();
    const lots = [];
    for (const expires_at of [null, '2031-01-01', '2030-01-01', null])
      lots.push((await credit(wallet, '10', { lot: { expires_at } })).lot.id);
    async function taken(lot_selection) {
      const held = await reserve(wallet, '25', { lot_selection });
      await act(held, 'release');
      return held.held_lots.map(({ lot_id, amount }) => `${lots.indexOf(lot_id)}: ${Number(amount)}`).join(', ');
    }
    expect(await taken()).toBe('0: 10, 1: 10, 2: 5');
    expect(await taken({ strategy: 'lifo' })).toBe('3: 10, 2: 10, 1: 5');
    expect(await taken({ strategy: 'expiring_first' })).toBe('2: 10, 1: 10, 0: 5');
    expect(await taken({ strategy: 'specific', lot_ids: [lots[3], lots[3], lots[0], lots[2]] })).toBe(
      '3: 10, 0: 10, 2: 5',
    );
  });

  test('uses a restricted lot only for an intent that meets all its restrictions', async () => {
    const wallet_id = await open();
    const restrictions = [
      { type: 'category', allowed: ['merchandise', 'food'] },
      { type: 'channel', denied: ['phone'] },
    ];
    const { lot } = await credit(wallet_id, '10', { lot: { restrictions } });
    const free = await credit(wallet_id, '5');
    const firstLot = async (intent) => (await reserve(wallet_id, '1', { intent })).held_lots[0].lot_id;
    for (const intent of ['food', { category: 'food', channel: 'web' }]) expect(await firstLot(intent)).toBe(lot.id);
    for (const intent of [undefined, 'travel', { category: 'food' }, { category: 'food', channel: 'phone' }])
      expect(await firstLot(intent)).toBe(free.lot.id);

    const body = { wallet_id, asset: 'POINTS', amount: '2', intent: 'travel' };
    expect((await send('/reservations', body)).body.error).toMatchObject({
      code: 'INSUFFICIENT_BALANCE',
      message: expect.stringMatching(/has 1.00 POINTS available.*restricted/),
    });
    const lot_selection = { strategy: 'specific', lot_ids: [lot.id] };
    expect(await refusal('/reservations', { ...body, lot_selection })).toBe('422 POLICY_VIOLATION');
  });

  test('is refused with the code of its cause', async () => {
    const [wallet_id, stranger] = [await open('10'), await open()];
    const [own, foreign] = [(await credit(wallet_id, '1')).lot, (await credit(stranger, '50')).lot];
    const specific = (...lot_ids) => ({ lot_selection: { strategy: 'specific', lot_ids } });
    for (const [fields, expected] of [
      [{ wallet_id: 'wal_0' }, '404 WALLET_NOT_FOUND'],
      [{ amount: '11.01' }, '422 INSUFFICIENT_BALANCE'],
      [{ amount: '0.00' }, '422 INVALID_AMOUNT'],
      [{ asset: 'GOLD' }, '422 INVALID_ASSET'],
      ...[later(0), 'soon', later(91 * 1440)].map((expires_at) => [{ expires_at }, '422 INVALID_EXPIRY']),
      [specific('lot_0'), '404 LOT_NOT_FOUND'],
      [specific(foreign.id), '404 LOT_NOT_FOUND'],
      [specific(own.id), '422 LOT_INSUFFICIENT_BALANCE'],
      [specific(), '422 VALIDATION_ERROR'],
    ]) {
      const body = { wallet_id, asset: 'POINTS', amount: '5', ...fields };
      expect(await refusal('/reservations', body), JSON.stringify(fields)).toBe(expected);
    }
    const held = await reserve(wallet_id, '1');
    expect(await refusalOf(held, 'extend', { expires_at: held.expires_at })).toBe('422 INVALID_EXPIRY');
    expect(await refusalOf(held, 'extend', { expires_at: later(90 * 1440 + 1) })).toBe('422 MAX_EXTENSION_EXCEEDED');
    for (const [verb, body] of [['commit'], ['release'], ['extend', { expires_at: later(60) }]])
      expect(await refusalOf({ id: 'rsv_0' }, verb, body)).toBe('404 RESERVATION_NOT_FOUND');
    expect(await balance(wallet_id)).toEqual(['10.00', '1.00']);
  });

  test('is listed newest first, twenty at a time, by status and asset', async () => {
    const wallet = await open('100');
    const made = [];
    for (let count = 0; count < 22; count++) made.unshift((await reserve(wallet, '1')).id);
    await act({ id: made[0] }, 'commit');
    const list = async (query) => (await sidecar.api('GET', `/v1/wallets/${wallet}/reservations?${query}`)).body;
    const ids = async (query) => (await list(query)).data.map(({ id }) => id);
    expect(await ids('')).toEqual(made.slice(0, 20));
    expect(await ids(`cursor=${(await list('')).pagination.next_cursor}`)).toEqual(made.slice(20));
    for (const status of ['active', 'PENDING']) expect(await ids(`status=${status}&limit=100`)).toEqual(made.slice(1));
    expect([await ids('status=committed&asset=POINTS'), await ids('asset=USD')]).toEqual([[made[0]], []]);
  });
});

describe('time', () => {
  const eventsOf = async (type, wallet) => (await sidecar.events(type)).filter(({ wallet_id }) => wallet_id === wallet);

  test('ends a reservation after 15 minutes, with one event, whether the sweep or a caller comes first', async () => {
    const [swept, read] = [await open('10'), await open('10')];
    const [first, second, kept] = [await reserve(swept, '4'), await reserve(read, '4'), await reserve(swept, '1')];
    await act(kept, 'extend', { expires_at: later(16) });
    await sidecar.setClock(later(15));
    expect(await refusalOf(second, 'commit')).toBe('409 RESERVATION_EXPIRED');
    expect(await balance(read)).toEqual(['10.00', '0.00']);
    await sidecar.advance();

    expect(await eventsOf('reservation.expired', swept)).toMatchObject([{ reservation_id: first.id, amount: '4.00' }]);
    expect(await eventsOf('reservation.expired', read)).toHaveLength(1);
    expect(await get(`/reservations/${first.id}`)).toMatchObject({ status: 'expired', released_amount: '4.00' });
    expect(await refusalOf(first, 'release')).toBe('409 RESERVATION_ALREADY_RELEASED');
    expect(await refusalOf(first, 'extend', { expires_at: later(60) })).toBe('409 RESERVATION_NOT_ACTIVE');
    expect(await balance(swept)).toEqual(['9.00', '1.00']);
    await sidecar.advance(later(1));
    expect(await eventsOf('reservation.expired', swept)).toHaveLength(2);
  });

  test('ends a lot, whose held part can still be committed, and expires when it is released', async () => {
    const wallet = await open();
    const made = await credit(wallet, '100', { lot: { expires_at: later(10) } });
    const spent = await debit(wallet, '5');
    const held = await reserve(wallet, '60');
    await sidecar.advance(later(10));
    expect(await balance(wallet)).toEqual(['0.00', '60.00']);
    await act(held, 'commit', { amount: '45' });
    await post(`/transactions/${spent.id}/reverse`);

    expect(await balance(wallet)).toEqual(['0.00', '0.00']);
    const expiries = await get(`/wallets/${wallet}/ledger?entry_type=EXPIRE`);
    expect(expiries.map(({ amount }) => amount)).toEqual(['5.00', '15.00', '35.00']);
    expect(await eventsOf('lot.expired', wallet)).toHaveLength(3);
    expect((await get(`/credits/${made.id}`)).lot).toMatchObject({ status: 'expired', expired: '55.00' });
    await credit(wallet, '100');
    expect(await refusal(`/transactions/${made.id}/reverse`, {})).toBe('409 NOT_REVERSIBLE');
  });
});
