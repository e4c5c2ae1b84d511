import { expect, test } from 'vitest';
import { useSidecar } from '../support/sidecar.ts';
import { walletClient } from '../support/wallets.ts';

const sidecar = useSidecar({ now: '2027-01-01T12:00:00Z' });
const { send, open, balance, addAssets } = walletClient(sidecar);

test("an idempotency key's answer is erased after 30 days unless it moved money, and nothing is done twice", async () => {
  await addAssets();
  const { id } = await sidecar.addProduct();
  const [from_wallet_id, to_wallet_id] = [await open('10'), await open()];
  const issue = (more) => send('/licenses', { product_id: id, email: 'a@example.com', ...more }, 'licence');
  const transfer = () => send('/transfers', { from_wallet_id, to_wallet_id, asset: 'POINTS', amount: '1' }, 'transfer');
  const [issued, transferred] = [await issue(), await transfer()];

  await sidecar.advance('2027-01-31T12:00:00Z');
  expect((await issue()).body).toEqual(issued.body);
  await sidecar.advance('2027-01-31T12:00:01Z');
  const stored = await sidecar.db.selectFrom('gh_idempotency_keys').selectAll().execute();
  expect(JSON.stringify(stored)).not.toContain(issued.body.data.license_key);
  expect(await issue()).toMatchObject({ status: 410, body: { error: { code: 'idempotency_answer_erased' } } });
  expect((await issue({ limit: 9 })).body.error.code).toBe('idempotency_key_reused');
  expect(await sidecar.succeed('GET', `/v1/licenses?product_id=${id}`)).toHaveLength(1);

  await sidecar.advance('2037-01-01T12:00:00Z');
  expect((await transfer()).body).toEqual(transferred.body);
  expect(await balance(to_wallet_id)).toEqual(['1.00', '0.00']);
});
