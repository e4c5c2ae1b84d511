import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { woocommerceFeature } from '../../sidecar/adapters/woocommerce/index.ts';
import { licenseProvisioner } from '../../sidecar/modules/licensing/index.ts';
import { renewalProvisioners } from '../../sidecar/modules/renewals/index.ts';
import { silently } from '../../sidecar/platform/context.ts';
import { QUEUES } from '../../sidecar/platform/work/queue.ts';
import { http } from '../support/client.ts';
import { paidOrder, signed, TIERS } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2027-02-10T13:00:00Z' });

const products = {};
beforeAll(async () => {
  products.licensed = await sidecar.addLicensedProduct(TIERS);
  products.course = await sidecar.addProduct({ class: 'EDU', variations: TIERS.variations });
});

function send(topic, record) {
  const { body, headers } = signed(record, 'sample-secret');
  return http('POST', `${sidecar.url}/v1/webhooks/woocommerce`, {
    body,
    headers: { ...headers, 'X-WC-Webhook-Topic': topic },
  });
}

async function sendAll(...records) {
  for (const record of records) {
    expect((await send(record.billing_period ? 'subscription.updated' : 'order.updated', record)).status).toBe(200);
  }
  await sidecar.advance();
}

const noon = (day) => `${day}T12:00:00`;
const meta = (entries) => Object.entries(entries).map(([key, value]) => ({ key, value }));
const orderOn = (day, line, fields) =>
  paidOrder([line], { date_paid_gmt: noon(day), date_modified_gmt: noon(day), ...fields });

/** A monthly subscription that began on 10 January. Its buyer is new, or it would win back what another left. */
function subscribe(product = products.licensed) {
  const line = { product_id: product.id, variation_id: 1, quantity: 1 };
  const billing = { email: `${randomUUID()}@example.com` };
  const parent = orderOn('2027-01-10', line, { billing });
  const id = parent.id + 50_000;
  const asOf = (day, next, fields) => ({
    id,
    parent_id: parent.id,
    status: 'active',
    billing_period: 'month',
    billing_interval: '1',
    start_date_gmt: noon('2027-01-10'),
    trial_end_date_gmt: '',
    next_payment_date_gmt: next && noon(next),
    date_modified_gmt: `${day}T12:00:05`,
    line_items: [{ id: 7, ...line }],
    ...fields,
  });
  const renewal = (day, fields) =>
    orderOn(day, line, { billing, meta_data: meta({ _subscription_renewal: String(id) }), ...fields });
  return { id, line, billing, parent, asOf, renewal };
}

const heldBy = async (...orders) =>
  (await Promise.all(orders.map(sidecar.entitlementsOf)))
    .flat()
    .map((held) => ({ ...held, until: held.expires_at?.slice(0, 10) }));

describe('WooCommerce Subscriptions, by webhook', () => {
  test.each(['licensed', 'course'])(
    'gives one %s entitlement in any order of arrival, with any repeats',
    async (kind) => {
      const repeats = fc.array(fc.integer({ min: 0, max: 4 }), { maxLength: 2 });
      const arrivals = fc
        .tuple(fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }), repeats)
        .map((parts) => parts.flat());
      const property = fc.asyncProperty(arrivals, async (arrival) => {
        const { id, parent, asOf, renewal } = subscribe(products[kind]);
        const paid = renewal('2027-02-10');
        const failed = { ...paid, status: 'failed', date_paid_gmt: null, date_modified_gmt: '2027-02-10T11:00:00' };
        const records = [parent, asOf('2027-01-10', '2027-02-10'), failed, paid, asOf('2027-02-10', '2027-03-10')];
        await sendAll(...arrival.map((index) => records[index]));
        expect(await heldBy(parent, paid)).toMatchObject([
          {
            order: `woocommerce:${parent.id}`,
            subscription: `woocommerce:${id}`,
            status: 'active',
            until: '2027-03-10',
          },
        ]);
      });
      await fc.assert(property, { seed: 4, numRuns: 8 });
    },
  );

  const STORIES = {
    'a refunded renewal and a cancellation': ({ parent, asOf, renewal }) => {
      const paid = renewal('2027-02-09');
      const refunded = { ...paid, status: 'refunded', date_modified_gmt: noon('2027-02-10') };
      const ending = asOf('2027-02-10', '', { status: 'pending-cancel', end_date_gmt: noon('2027-03-10') });
      const records = [
        parent,
        asOf('2027-01-10', '2027-02-10'),
        paid,
        asOf('2027-02-09', '2027-03-10'),
        refunded,
        ending,
      ];
      return { records, end: { status: 'expired', renewal: 'ending', until: '2027-02-10' } };
    },
    'a monthly renewal and a switch to a yearly plan': ({ id, line, billing, parent, asOf, renewal }) => {
      const team = { ...line, variation_id: 2 };
      const dates = { update: { next_payment: '2028-02-10 12:00:00' } };
      const data = { [id]: { switches: { 8: { remove_line_item: 7 } }, dates } };
      const paid = renewal('2027-02-09');
      const order = orderOn(
        '2027-02-10',
        { id: 8, ...team },
        { billing, meta_data: meta({ _subscription_switch_data: data }) },
      );
      const line_items = [{ id: 9, ...team, meta_data: meta({ _switched_subscription_item_id: '7' }) }];
      const switched = asOf('2027-02-10', '2028-02-10', { billing_period: 'year', line_items });
      const records = [parent, asOf('2027-01-10', '2027-02-10'), paid, order, switched];
      return { records, end: { status: 'active', variation_id: 2, until: '2028-02-10', licenses: [{ limit: 5 }] } };
    },
    'a renewal and a refund of the first order': ({ parent, asOf, renewal }) => {
      const refunded = { ...parent, status: 'refunded', date_modified_gmt: noon('2027-02-10') };
      const records = [parent, renewal('2027-02-10'), asOf('2027-02-10', '2027-03-10'), refunded];
      return { records, end: { status: 'active', until: '2027-03-10', licenses: [{ status: 'inactive' }] } };
    },
  };

  test.each(Object.entries(STORIES))('ends alike in any order, with any repeats, after %s', async (_name, story) => {
    const indexes = story(subscribe()).records.map((_record, index) => index);
    const arrivals = fc
      .subarray(indexes, { maxLength: 2 })
      .map((repeats) => [...indexes, ...repeats])
      .chain((all) => fc.shuffledSubarray(all, { minLength: all.length }));
    const property = fc.asyncProperty(arrivals, async (arrival) => {
      const { records, end } = story(subscribe());
      // Saving a record again gives it another body, which the inbox does not take for a repeat.
      await sendAll(...arrival.map((index, turn) => ({ ...records[index], number: String(turn) })));
      const orders = new Map(records.filter((record) => !record.billing_period).map((order) => [order.id, order]));
      const held = await heldBy(...orders.values());
      expect(held.filter(({ cancel_reason }) => cancel_reason !== 'refund')).toMatchObject([end]);
    });
    await fc.assert(property, { seed: 4, numRuns: 6, examples: [[indexes.toReversed()]], endOnFailure: true });
  });

  test.each(['licensed', 'course'])('learnt of after its order, dates a %s entitlement all the same', async (kind) => {
    const { parent, asOf } = subscribe(products[kind]);
    await sendAll(parent, asOf('2027-01-10', '2027-02-20'));
    expect(await heldBy(parent)).toMatchObject([{ until: '2027-02-20', renewal: 'automatic' }]);
  });

  test.each([
    ['on-hold', {}, { status: 'active', renewal: 'automatic', failed_bills: [] }],
    ['pending-cancel', { end_date_gmt: noon('2027-02-10') }, { status: 'expired', renewal: 'ending' }],
    ['cancelled', { cancelled_date_gmt: noon('2027-01-20'), end_date_gmt: noon('2027-02-10') }, { status: 'expired' }],
    [
      'cancelled',
      { cancelled_date_gmt: noon('2027-01-20'), end_date_gmt: noon('2027-01-20') },
      { status: 'cancelled' },
    ],
  ])('that is %s with %o leaves the entitlement as %o', async (status, dates, expected) => {
    const { parent, asOf } = subscribe();
    await sendAll(asOf('2027-01-10', '2027-02-10'), parent, asOf('2027-02-10', '', { status, ...dates }));
    expect(await heldBy(parent)).toMatchObject([expected]);
  });

  test('wins back the same entitlement when the customer resubscribes', async () => {
    const { id, line, parent, asOf } = subscribe();
    const ended = { status: 'cancelled', cancelled_date_gmt: noon('2027-01-20'), end_date_gmt: noon('2027-01-20') };
    const again = orderOn('2027-02-10', line, { meta_data: meta({ _subscription_resubscribe: id }) });
    const next = asOf('2027-02-10', '2027-03-10', {
      id: id + 50_000,
      parent_id: again.id,
      start_date_gmt: noon('2027-02-10'),
    });
    await sendAll(again, parent, asOf('2027-01-20', '', ended), next);
    expect(await heldBy(parent, again)).toMatchObject([
      { status: 'active', subscription: `woocommerce:${next.id}`, until: '2027-03-10' },
    ]);
  });

  async function returningBuyer() {
    const { id, line, billing, parent, asOf } = subscribe();
    const ended = { status: 'cancelled', cancelled_date_gmt: noon('2027-01-20'), end_date_gmt: noon('2027-01-20') };
    await sendAll(parent, asOf('2027-01-20', '', ended));
    const again = orderOn('2027-02-10', line, { billing });
    const begun = { id: id + 50_000, parent_id: again.id, start_date_gmt: noon('2027-02-10') };
    return { parent, again, next: asOf('2027-02-10', '2027-03-10', begun) };
  }

  test('wins back by a new subscription, in any order of its webhooks and with any repeats', async () => {
    const arrivals = fc.shuffledSubarray([0, 0, 1, 2], { minLength: 4 });
    const property = fc.asyncProperty(arrivals, async (arrival) => {
      const { parent, again, next } = await returningBuyer();
      const records = [again, { ...again, status: 'completed' }, next];
      for (const [turn, index] of arrival.entries()) await sendAll({ ...records[index], number: String(turn) });
      expect(await heldBy(parent, again)).toMatchObject([
        { status: 'active', subscription: `woocommerce:${next.id}`, until: '2027-03-10' },
      ]);
    });
    await fc.assert(property, { seed: 4, numRuns: 4, examples: [[[0, 1, 2]], [[2, 1, 0]]] });
  });

  test.each(['order', 'subscription'])('follows a switch once, when its %s comes first', async (first) => {
    const { id, line, parent, asOf } = subscribe();
    const team = { ...line, variation_id: 2, quantity: 2 };
    const data = {
      [id]: { switches: { 1: { remove_line_item: 7 } }, dates: { update: { next_payment: '2028-02-01 12:00:00' } } },
    };
    const order = orderOn('2027-02-01', team, { meta_data: meta({ _subscription_switch_data: data }) });
    const switched = asOf('2027-02-01', '2028-02-01', { billing_period: 'year', line_items: [{ id: 8, ...team }] });
    await sendAll(
      parent,
      asOf('2027-01-10', '2027-02-10'),
      ...(first === 'order' ? [order, switched] : [switched, order]),
    );
    expect(await heldBy(parent, order)).toMatchObject([
      { variation_id: 2, quantity: 2, until: '2028-02-01', licenses: [{ limit: 10 }] },
    ]);
  });

  test("sells a returning buyer's order as new when no subscription follows within ten minutes", async () => {
    const { again } = await returningBuyer();
    await sendAll(again);
    expect(await heldBy(again)).toEqual([]);
    await sidecar.advance('2027-02-10T13:10:00Z');
    expect(await heldBy(again)).toMatchObject([{ status: 'active', subscription: null }]);
  });

  test('keeps a renewal that waits in vain: it is sold after an hour, or the admin is told', async () => {
    const [orphan, stranger] = [subscribe(), subscribe()];
    const renewals = [orphan.renewal('2027-02-10'), stranger.renewal('2027-02-10')];
    await sendAll(...renewals, orphan.asOf('2027-02-10', '2027-03-10'));
    expect(await heldBy(...renewals)).toEqual([]);
    await sidecar.advance('2027-02-10T14:10:00Z');
    expect(await sidecar.events('work.parked')).toMatchObject([
      { reason: expect.stringContaining(`subscription ${stranger.id}`) },
    ]);

    await sendAll(orphan.parent, stranger.parent, stranger.asOf('2027-02-10', '2027-03-10'));
    expect([await heldBy(renewals[0], orphan.parent), await heldBy(renewals[1], stranger.parent)]).toMatchObject([
      [{ until: '2027-03-10' }],
      [{ until: '2027-03-10' }],
    ]);
  });
});

describe('a product webhook', () => {
  const productAt = (id, day, fields) => ({
    id,
    name: 'Forms',
    slug: 'forms',
    type: 'simple',
    status: 'publish',
    date_modified_gmt: noon(day),
    ...fields,
  });

  test('gives the newest title, class and variations, whatever the order', async () => {
    const newest = {
      name: 'Forms &amp; Fields',
      variations: [91],
      meta_data: meta({ _middag_entitlement_class: 'edu' }),
    };
    const variation = (day, option) =>
      productAt(91, day, { type: 'variation', parent_id: 90, attributes: [{ option }] });
    const records = [
      variation('2027-01-01', 'Old'),
      productAt(90, '2027-01-02', newest),
      variation('2027-01-03', 'Team'),
    ];
    for (const record of [...records, productAt(90, '2027-01-01'), variation('2027-01-02', 'Older')])
      await send('product.updated', record);
    expect(await sidecar.succeed('GET', '/v1/products/90')).toMatchObject({
      title: 'Forms & Fields',
      class: 'EDU',
      variations: [{ id: 91, title: 'Team' }],
    });
  });

  test('without a class leaves its sales unmapped, and one that cannot be read names the field', async () => {
    await send(
      'product.created',
      productAt(92, '2027-01-01', { meta_data: meta({ _middag_entitlement_class: 'XYZ' }) }),
    );
    const order = orderOn('2027-02-10', { product_id: 92 });
    await sendAll(order);
    expect([await heldBy(order), await sidecar.events('product.unmapped')]).toMatchObject([
      [{ class: 'ORD' }],
      [{ product_id: 92 }],
    ]);
    expect((await send('product.created', { id: 93 })).body.error.fields).toHaveProperty('name');
  });
});

test('a delivery that is done can be read and replayed, and gives what it could not before', async () => {
  const { id } = await sidecar.addProduct({ class: 'ORD', ignored: true });
  const order = orderOn('2027-02-10', { product_id: id });
  await sendAll(order);
  const [item] = await sidecar.succeed('GET', '/v1/inbox?kind=woocommerce.order&state=done');
  expect([(await sidecar.succeed('GET', `/v1/inbox/${item.id}`)).payload, await heldBy(order)]).toEqual([order, []]);

  await sidecar.addProduct({ id, class: 'ORD' });
  for (const _ of ['once', 'again']) {
    expect(await sidecar.succeed('POST', `/v1/inbox/${item.id}/replay`)).toMatchObject({ state: 'pending' });
    await sidecar.advance();
    expect(await heldBy(order)).toHaveLength(1);
  }
  expect((await sidecar.api('POST', '/v1/inbox/999999/replay')).status).toBe(404);
});

test('a backfilled sale is not announced when it gets its key or lapses, but its coming expiry is', async () => {
  const { inbox } = woocommerceFeature([licenseProvisioner, ...renewalProvisioners], {});
  const { id } = await sidecar.addProduct();
  const orders = ['2025-01-01', '2026-02-05', '2026-09-01'].map((day) => orderOn(day, { product_id: id }));
  for (const order of orders)
    await sidecar.data.change('test', (change) => inbox['woocommerce.order'](silently(change), order));
  await sidecar.advance('2027-02-11T12:00:00Z');
  await sidecar.enableLicensing(id);
  await sidecar.advance();
  await sidecar.advance('2027-06-01T12:00:00Z');

  const held = await heldBy(...orders);
  expect(held.map(({ status, licenses }) => [status, licenses.length])).toEqual([
    ['cancelled', 1],
    ['cancelled', 1],
    ['active', 1],
  ]);
  const queued = () => sidecar.db.selectFrom('gh_outbox').select('payload').execute();
  const names = held.flatMap(({ code, licenses }) => [code, `"license_id":${licenses[0].id}}`]);
  const mentions = async () => (await queued()).filter(({ payload }) => names.some((name) => payload.includes(name)));
  expect(await mentions()).toEqual([]);
  await sidecar.advance('2027-08-30T12:00:00Z');
  expect(await mentions()).not.toEqual([]);
});

test('the sweep asks for nothing where there is no store', async () => {
  await sidecar.advance('2027-09-01T12:00:00Z');
  const asked = [
    await sidecar.succeed('GET', '/v1/jobs?kind=stores.search'),
    await sidecar.succeed('GET', '/v1/outbox?kind=store_reports'),
  ];
  expect(asked).toEqual([[], []]);
});

test('the sweep goes on asking a plugin that was off for days, but not for a record that cannot be read', async () => {
  const { now } = sidecar.data.read();
  const request = { kind: 'store_reports', state: 'parked', payload: '{}', due_at: now, created_at: now };
  const rows = [QUEUES.outbox.maxAttempts, 1].map((attempts) => ({
    ...request,
    attempts,
    dedupe_key: String(attempts),
  }));
  await sidecar.db.insertInto('gh_outbox').values(rows).execute();
  await sidecar.advance('2027-09-01T12:10:00Z');
  expect(await sidecar.succeed('GET', '/v1/outbox?kind=store_reports')).toMatchObject([
    { state: 'parked' },
    { state: 'pending' },
  ]);
});
