import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';

/** The calls of a wallet client. Amounts are in POINTS unless the fields name another asset. */
export function walletClient(sidecar) {
  const send = (path, body, key = randomUUID()) => sidecar.api('POST', `/v1${path}`, body, { 'Idempotency-Key': key });
  const get = (path) => sidecar.succeed('GET', `/v1${path}`);

  async function post(path, body = {}) {
    const answer = await send(path, body);
    expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
    return answer.body.data;
  }

  const move = (path) => (wallet_id, amount, fields) => post(path, { wallet_id, amount, asset: 'POINTS', ...fields });
  const credit = move('/credits');

  return {
    send,
    post,
    get,
    credit,
    debit: move('/debits'),
    reserve: move('/reservations'),
    transfer: (from_wallet_id, to_wallet_id, amount, fields) =>
      post('/transfers', { from_wallet_id, to_wallet_id, amount, asset: 'POINTS', ...fields }),
    /** A new wallet's id, with one lot for each amount. */
    async open(...amounts) {
      const { id } = await post('/wallets');
      for (const amount of amounts) await credit(id, amount);
      return id;
    },
    /** Like `['7.00', '3.00']`: available, then reserved. */
    async balance(id, asset = 'POINTS') {
      const found = (await get(`/wallets/${id}`)).balances.find((balance) => balance.asset === asset);
      return found && [found.available, found.reserved];
    },
    /** Like `422 INVALID_AMOUNT`. */
    async refusal(path, body) {
      const answer = await send(path, body);
      return `${answer.status} ${answer.body.error?.code}`;
    },
    async addAssets() {
      for (const code of ['POINTS', 'BONUS', 'USD', 'UGX']) await sidecar.succeed('PUT', `/v1/assets/${code}`, {});
    },
    async expectSound() {
      expect(await get('/ledger/reconciliation')).toMatchObject({ ok: true, problems: [] });
    },
  };
}
