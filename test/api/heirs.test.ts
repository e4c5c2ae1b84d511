import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { linkedLine, paidOrder, TIERS } from '../support/orders.ts';
import { salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';
import { deliverOutbox } from '../support/spine.ts';
import { month, newId, sender, subscription, unix } from '../support/stripe-events.ts';
import { startStripe } from '../support/stripe-stand-in.ts';
import { walletClient } from '../support/wallets.ts';

const stripe = await startStripe(['sk_test_llc']);
afterAll(stripe.stop);
const llc = stripe.accounts.sk_test_llc;

// Period 3 of a monthly subscription is running, and the earlier ones are over.
const NOW = '2027-03-25T10:00:00Z';
const sidecar = useSidecar({
  now: NOW,
  settings: {
    GATEHOUSE_STRIPE_API_URL: stripe.url,
    STRIPE_LLC_SECRET_KEY: 'sk_test_llc',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
  },
});
const send = sender(sidecar);
const { buy, renew, upgrade, refund, report, licensesOf, current } = salesOf(sidecar);
const { addAssets, expectSound, balance, debit } = walletClient(sidecar);
const get = (path) => sidecar.succeed('GET', path);
const act = ({ code }, verb) => sidecar.succeed('POST', `/v1/entitlements/${code}/${verb}`, {});

const products = {};
beforeAll(async () => {
  await addAssets();
  products.key = await sidecar.addLicensedProduct(TIERS);
  products.credits = await sidecar.addProduct({ class: 'ORD', variations: TIERS.variations });
  const variations = [{ variation_id: 1, amount: '100' }];
  await sidecar.succeed('PUT', `/v1/products/${products.credits.id}/credits`, { variations });
  for (const [name, { id }] of Object.entries(products))
    await sidecar.succeed('PUT', `/v1/stripe/accounts/llc/prices/price_${name}`, { product_id: id, variation_id: 1 });
});
afterAll(expectSound);

function subscribe(name = 'key') {
  const metadata = { gatehouse_email: `${newId('buyer')}@example.com` };
  const billed = subscription('old', { price: `price_${name}`, metadata });
  const bills = [0, 1, 2, 3, 4].map((period) => billed.invoice(period));
  const all = async () => (await get(`/v1/entitlements?product_id=${products[name].id}&limit=200`)).toReversed();
  const orders = [billed.ref, ...bills.map(({ id }) => `stripe:${id}`)];
  const held = async () => (await all()).filter(({ order }) => orders.includes(order));
  return {
    ...billed,
    bills,
    held,
    live: async () => (await held()).filter(({ status }) => status !== 'cancelled'),
    paid: (...periods) => [billed.report('created'), ...periods.flatMap((period) => bills[period].paid())],
  };
}

async function keysMailed(entitlements) {
  const ids = entitlements.flatMap(({ licenses }) => licenses.map(({ id }) => id));
  return (await sidecar.events('license.mail_requested')).filter(({ license_id }) => ids.includes(license_id)).length;
}

describe('renewals of a subscription whose first payment is taken back', () => {
  const running = { status: 'active', expires_at: month(4), renewal: 'automatic' };
  const withKey = { ...running, licenses: [{ status: 'inactive', expiration_date: '2027-04-21 10:00:00' }] };
  const STORIES = {
    'a refund': ['key', ({ bills }) => [bills[0].refunded()], [withKey]],
    'a lost dispute': ['key', ({ bills }) => [bills[0].dispute('closed', 'lost')], [withKey]],
    'refunds of all but the last': ['key', ({ bills }) => [bills[0].refunded(), bills[2].refunded()], [withKey]],
    'refunds of all but one that is over': ['key', ({ bills }) => [bills[0].refunded(), bills[3].refunded()], []],
    'a refund, and a dispute over the last': [
      'key',
      ({ bills }) => [bills[0].refunded(), bills[3].dispute('created', 'needs_response')],
      [{ status: 'suspended', expires_at: month(4) }],
    ],
    'lost disputes over the first and the last': [
      'key',
      ({ bills }) => [bills[0].dispute('closed', 'lost'), bills[3].dispute('closed', 'lost')],
      [],
    ],
    'a refund of credits': ['credits', ({ bills }) => [bills[0].refunded()], [running]],
  };

  test.each(Object.entries(STORIES))('end alike in any order after %s', async (_name, [name, more, end]) => {
    const indexes = [0, 1, 2, 3, ...more(subscribe()).map((_event, index) => 4 + index)];
    const arrivals = fc
      .subarray(indexes, { maxLength: 2 })
      .map((repeats) => [...indexes, ...repeats])
      .chain((all) => fc.shuffledSubarray(all, { minLength: all.length }));
    const endsAlike = fc.asyncProperty(arrivals, async (arrival) => {
      const sold = subscribe(name);
      const events = [...sold.paid(0, 2, 3), ...more(sold)];
      await send(...arrival.map((index) => ({ ...events[index], id: newId('evt') })));
      const live = await sold.live();
      expect(live).toMatchObject(end);
      for (const { wallet_id, asset } of live.flatMap(({ credits }) => credits))
        expect(await balance(wallet_id, asset)).toEqual(['200.00', '0.00']);
    });
    const examples = [[indexes], [indexes.toReversed()], [[0, 1, ...indexes.slice(4), 3, 2]]];
    await fc.assert(endsAlike, { seed: 7, numRuns: 5, examples, endOnFailure: true });
  });

  test('give one new key while all are refunded in turn, and the timeline says where they went', async () => {
    const { bills, paid, held, live } = subscribe();
    await send(...paid(0, 1, 2, 3), ...bills.slice(0, 3).map((bill) => bill.refunded()));
    const [first, heir, ...others] = await held();
    expect([first, heir, others]).toMatchObject([{ cancel_reason: 'refund' }, withKey, []]);
    expect(await sidecar.events('order.sold_as_new')).toContainEqual(expect.objectContaining({ code: heir.code }));
    expect(JSON.stringify(await get(`/v1/entitlements/${first.code}/timeline`))).toContain(`now pays for ${heir.code}`);
    await send(bills[3].refunded());
    expect([await live(), await keysMailed(await held())]).toEqual([[], 2]);
  });

  test.each([
    ['their time is over', [0, 1, 2], async () => {}],
    ['an admin had cancelled it', [0, 3], async ({ held }) => act((await held())[0], 'cancel')],
    [
      'the subscription was ended at once',
      [0, 3],
      ({ report }) => send(report('deleted', { period: 3, status: 'canceled', ended_at: unix(NOW), at: NOW })),
    ],
  ])('give nothing when %s', async (_name, periods, before) => {
    const sold = subscribe();
    await send(...sold.paid(...periods));
    await before(sold);
    await send(sold.bills[0].refunded());
    expect(await sold.held()).toMatchObject([{ status: 'cancelled' }]);
  });

  test('keep their time when the lost dispute ends the subscription, and are not doubled by a late win', async () => {
    const { id, bills, paid, held, report } = subscribe();
    llc.add({ id, status: 'active' });
    await send(...paid(0, 3), bills[0].dispute('closed', 'lost'));
    await deliverOutbox(sidecar, 'billers');
    expect(llc.objects.get(id).status).toBe('canceled');
    await send(report('deleted', { period: 3, status: 'canceled', ended_at: unix(NOW), at: NOW }));
    await send(bills[0].dispute('closed', 'won', NOW));
    expect(await held()).toMatchObject([
      { status: 'expired', expires_at: month(1), subscription: null },
      { ...withKey, renewal: 'ending' },
    ]);
  });

  test('stay with the heir, as does their dispute, when an admin reinstates the first', async () => {
    const { bills, paid, held, report } = subscribe();
    await send(...paid(0, 3), bills[3].dispute('created', 'needs_response'), bills[0].refunded());
    await act((await held())[0], 'reinstate');
    await send(bills[3].dispute('closed', 'won', NOW), report('updated', { period: 4 }), ...bills[4].paid());
    expect(await held()).toMatchObject([
      { status: 'expired', expires_at: month(1), subscription: null },
      { status: 'active', expires_at: month(5) },
    ]);
  });

  test.each(['forfeit', 'retain'])('bring what is left of their credits under %s', async (credits_on_refund) => {
    const { bills, paid, held } = subscribe('credits');
    await send(...paid(0, 3));
    const [{ code, credits }] = await held();
    const { wallet_id, asset } = credits[0];
    await sidecar.succeed('PUT', `/v1/policies/entitlement/${code}`, { refund: { credits_on_refund } });
    await debit(wallet_id, '130', { asset });
    await send(bills[0].refunded());
    expect(await balance(wallet_id, asset)).toEqual(['70.00', '0.00']);
    await act({ code }, 'reinstate');
    expect(await balance(wallet_id, asset)).toEqual(['70.00', '0.00']);
  });

  test('can still be refunded by a request that was made before they moved', async () => {
    const { bills, paid, held } = subscribe();
    llc.add({ id: bills[3].intent, amount: 4900 });
    await send(...paid(0, 3));
    const [{ code }] = await held();
    const { id } = await sidecar.succeed('POST', '/v1/refunds', { entitlement_code: code });
    await send(bills[0].refunded());
    await deliverOutbox(sidecar, 'refunds');
    expect((await get(`/v1/refunds/${id}`)).status).toBe('refunded');
    await send(bills[3].refunded());
    expect(await held()).toMatchObject([{ cancel_reason: 'refund' }, { cancel_reason: 'refund' }]);
  });
});

describe('payments through links, for a sale that is refunded', () => {
  test.each(['before', 'after'])('make one new key for each payer when reported %s the refund', async (when) => {
    const { order, license } = await buy(products.key, '2027-01-10');
    const agency = { billing: { email: `${newId('agency')}@example.com` }, date_paid_gmt: '2027-03-05T12:00:00' };
    if (when === 'after') await refund(order);
    const orders = [
      await renew(license, '2027-02-01'),
      await renew(license, '2027-03-01'),
      await report(paidOrder([linkedLine('renewal', license)], agency)),
    ];
    await refund(order);
    expect(await Promise.all(orders.map(licensesOf))).toMatchObject([
      [{ status: 'inactive', expiration_date: '2029-02-01 12:00:00' }],
      [],
      [{ status: 'inactive', expiration_date: '2028-03-05 12:00:00' }],
    ]);
    expect(await current(license)).toMatchObject({ status: 'disabled', expiration_date: '2028-01-10 12:00:00' });
  });

  test('give nothing for a renewal that is used up', async () => {
    const { order, license } = await buy(products.key, '2025-01-10');
    const renewal = await renew(license, '2025-02-01');
    await refund(order);
    expect(await licensesOf(renewal)).toEqual([]);
    const next = await renew(license, '2027-03-01');
    await refund(order);
    expect(await licensesOf(next)).toMatchObject([{ expiration_date: '2028-03-01 12:00:00' }]);
  });

  test.each(['before', 'after'])('buy no key with the difference for an upgrade, reported %s it', async (when) => {
    const { order, license } = await buy(products.key, '2027-01-10');
    if (when === 'after') await refund(order);
    const paid = await upgrade(license, 4, '2027-02-01');
    await refund(order);
    expect(await licensesOf(paid)).toEqual([]);
    const told = (await sidecar.events('order.upgrade_stranded')).filter(
      ({ code }) => code === license.entitlement_code,
    );
    expect(told).toMatchObject([{ order: `woocommerce:${paid.id}` }]);
  });
});
