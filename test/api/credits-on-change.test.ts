import { afterAll, beforeAll, expect, test } from 'vitest';
import { followTierChange } from '../../sidecar/modules/credits/index.ts';
import { lockEntitlement, requireEntitlement } from '../../sidecar/modules/entitlements/index.ts';
import { linkedLine, paidOrder } from '../support/orders.ts';
import { salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';
import { walletClient } from '../support/wallets.ts';

const sidecar = useSidecar();
const { post, debit, reserve, balance, addAssets, expectSound } = walletClient(sidecar);
const { report } = salesOf(sidecar);
beforeAll(addAssets);
afterAll(expectSound);

const CREDITS = { asset: 'CREDITS' };
const [SMALL, MEDIUM, LARGE, BARE] = [1, 2, 3, 4];
let buyers = 0;

/** Has 100 credits of the medium plan, less 40 that are spent. */
async function subscriber(credits_on_change, variation_id = MEDIUM) {
  const variations = [SMALL, MEDIUM, LARGE, BARE].map((id) => ({ id, title: `Plan ${id}` }));
  const { id: product_id } = await sidecar.addProduct({ class: 'ORD', variations });
  const offers = ['40', '100', '300'].map((amount, index) => ({ variation_id: index + 1, amount }));
  await sidecar.succeed('PUT', `/v1/products/${product_id}/credits`, { variations: offers });
  await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { tier_change: { credits_on_change } });
  const fields = { total: '50.00', billing: { email: `buyer${++buyers}@example.com` } };
  const buy = (line) =>
    report(paidOrder([{ product_id, quantity: 1, total: '50.00', total_tax: '0', ...line }], fields));
  const order = await buy({ variation_id });
  const [{ code, credits }] = await sidecar.entitlementsOf(order);
  const wallet = credits[0]?.wallet_id;
  if (wallet) await debit(wallet, '40', CREDITS);
  return {
    ...{ code, wallet, order },
    left: async () => (await balance(wallet, 'CREDITS')).join(' + '),
    renew: (to) => buy(linkedLine('renewal', { product_id, variation_id: to, entitlement_code: code })),
    change: (from, to, quantity = 1) =>
      sidecar.data.change('test', async (change) => {
        const entitlement = await lockEntitlement(change.db, (await requireEntitlement(change.db, code)).id);
        await followTierChange(
          change,
          { ...entitlement, variation_id: from },
          { product_id, variation_id: to, quantity },
        );
      }),
  };
}

test.each([
  ['retain', SMALL, 1, '60.00'],
  ['forfeit', SMALL, 1, '0.00'],
  ['forfeit', LARGE, 1, '0.00'],
  ['forfeit', MEDIUM, 1, '60.00'],
  ['proportional', SMALL, 1, '24.00'],
  ['proportional', SMALL, 2, '48.00'],
  ['proportional', LARGE, 1, '60.00'],
  ['proportional', BARE, 1, '0.00'],
])('under %s, a change to plan %i × %i leaves %s of 60 credits, for good', async (policy, to, quantity, left) => {
  const { change, code, left: inWallet } = await subscriber(policy);
  await change(MEDIUM, to, quantity);
  for (const verb of ['suspend', 'resume']) await post(`/entitlements/${code}/${verb}`);
  expect(await inWallet()).toBe(`${left} + 0.00`);
});

test('changes compound, and are announced', async () => {
  const { change, left, code } = await subscriber('proportional', LARGE);
  await change(LARGE, MEDIUM);
  await change(MEDIUM, SMALL);
  expect(await left()).toBe('34.67 + 0.00');
  const taken = (await sidecar.events('credits.forfeited')).filter(({ entitlement }) => entitlement.code === code);
  expect(taken.map(({ amount }) => amount)).toEqual(['173.33', '52.00']);
});

test("the change's own payment and credits bought apart are kept, and a hold is taken when it comes back", async () => {
  const { change, left, code, wallet, renew } = await subscriber('forfeit');
  const hold = await reserve(wallet, '10', CREDITS);
  await post(`/entitlements/${code}/credits`, { amount: '5', kind: 'purchased' });
  await renew(SMALL);
  await change(MEDIUM, SMALL);
  expect(await left()).toBe('45.00 + 10.00');
  await post(`/reservations/${hold.id}/release`);
  expect(await left()).toBe('45.00 + 0.00');
});

test('an entitlement without credits gets no wallet', async () => {
  const { change, order } = await subscriber('forfeit', BARE);
  await change(BARE, SMALL);
  expect(await sidecar.entitlementsOf(order)).toMatchObject([{ credits: [] }]);
  expect(await sidecar.succeed('GET', `/v1/wallets?email=${order.billing.email}`)).toEqual([]);
});
