import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { insertAll, updateAll } from '../../sidecar/platform/database/bulk.ts';
import { useBilling } from '../support/billing.ts';

const [together, alone] = [useBilling(), useBilling()];

const TABLES = [
  ...['gh_orders', 'gh_order_lines', 'gh_order_payments', 'gh_own_orders', 'gh_invoices', 'gh_subscriptions'],
  ...['gh_store_subscriptions', 'gh_entitlements', 'gh_entitlement_histories', 'gh_renewal_states', 'gh_licenses'],
  ...['gh_license_histories', 'gh_contracts', 'gh_environments', 'gh_credit_grants', 'gh_lots'],
];

/** Without what is random, or depends on the order in which the renewals were recorded. */
const masked = (rows) =>
  rows
    .map(({ id, seq, order_id, order_line_id, ...row }) =>
      JSON.stringify(row)
        .replace(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{32}|\b(price|lot|wlt|wal)_\w{12,}/g, '*')
        .replace(/line_id\\":\d+/g, '')
        .replace(/lines\\":\[[\d,]*/g, (list) => list.replace(/\d+/g, 'n')),
    )
    .sort();

async function twoMonths({ sidecar, begin, on, price, subscribe, credit, entitlement, act, instant }) {
  await begin();
  const plugin = await sidecar.addLicensedProduct({ id: 1 });
  const others = await Promise.all(
    ['SVC', 'ENV', 'EDU'].map((kind, index) => sidecar.addProduct({ id: index + 2, class: kind })),
  );
  await sidecar.succeed('PUT', '/v1/products/2/credits', { variations: [{ amount: '10' }] });
  const all = [];
  for (const product_id of [plugin.id, ...others.map(({ id }) => id), undefined]) {
    const plan = await price(1000, { product_id });
    for (const quantity of [1, 2, 3])
      all.push(await subscribe(plan, { email: `buyer${all.length}@example.com`, quantity }));
  }
  await credit(all[0], 1500);
  await credit(all[3], 1000);
  await act(all[4], 'cancel');
  const [license] = (await entitlement(all[1])).licenses;
  await sidecar.db
    .updateTable('gh_licenses')
    .set({ expires_at: new Date(instant('05-09')) })
    .where('id', '=', license.id)
    .execute();
  const follow = vi.spyOn(
    sidecar.provisioners.find(({ field }) => field === 'licenses'),
    'followPayments',
  );
  await on('05-01');
  await on('06-01');

  const tables = {};
  for (const table of TABLES) tables[table] = masked(await sidecar.db.selectFrom(table).selectAll().execute());
  const events = await sidecar.db.selectFrom('gh_outbox').select('payload').where('kind', '=', 'wordpress').execute();
  return {
    tables,
    events: masked(events.map(({ payload }) => JSON.parse(payload))),
    followed: follow.mock.calls.length,
  };
}

test('renewals that are recorded together leave the same rows and events as those recorded one by one', async () => {
  alone.sidecar.provisioners.push({
    ...alone.sidecar.provisioners.find(({ field }) => field === 'quotes'),
    planRenewals: async (_change, renewals) => ({ unfit: renewals.map(({ before }) => before.id) }),
  });
  const [fast, slow] = [await twoMonths(together), await twoMonths(alone)];
  expect(fast.tables).toEqual(slow.tables);
  expect(fast.events).toEqual(slow.events);
  expect(fast.followed).toBeLessThan(slow.followed / 3);
  await together.expectSettled();
});

test('any text comes back from a bulk statement as it went in', async () => {
  const { db } = together.sidecar;
  const text = fc.string({ unit: fc.constantFrom(...'\'"\\?,);-\0\n\x1a%_ż😀') });
  const [first, second] = [1, 2].map((seed) => fc.sample(text, { seed, numRuns: 300 }));
  const ids = await insertAll(
    db,
    'gh_price_groups',
    first.map((name) => ({ name, upgrade_path: 0 })),
  );
  const stored = async () =>
    (await db.selectFrom('gh_price_groups').select('name').orderBy('id').execute()).map(({ name }) => name);
  expect(await stored()).toEqual(first);
  await updateAll(
    db,
    'gh_price_groups',
    ids.map((id, index) => ({ id, name: second[index] })),
  );
  expect(await stored()).toEqual(second);
});
