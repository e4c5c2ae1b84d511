import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { applyTrigger, requireEntitlement, suspendEntitlement } from '../../sidecar/modules/entitlements/index.ts';
import { licensesPath } from '../support/client.ts';
import { sentMails } from '../support/messages.ts';
import { paidOrder } from '../support/orders.ts';
import { salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';
import { billerOf, inTurn, noon } from '../support/subscriptions.ts';

const sidecar = useSidecar({ now: '2027-01-10T12:00:00Z' });
const sales = salesOf(sidecar);
let year = 2026;

/** A year's licence, bought at noon on 10 January of a year that no other story uses, and activated. */
async function story(policies) {
  year += 4;
  const start = year;
  const day = (monthDay, yearsOn = 1) => `${start + yearsOn}-${monthDay}`;
  await sidecar.advance(`${day('01-10', 0)}T12:00:00Z`);
  const product = await sidecar.addLicensedProduct();
  if (policies) await sidecar.succeed('PUT', `/v1/policies/product/${product.id}`, policies);
  const email = `buyer${start}@example.com`;
  const fields = { date_paid_gmt: `${day('01-10', 0)}T12:00:00`, billing: { email }, customer_id: 0 };
  const order = await sales.report(paidOrder([{ product_id: product.id, variation_id: 0, quantity: 1 }], fields));
  const [{ code, licenses }] = await sidecar.entitlementsOf(order);
  const site = sidecar.asSite(licenses[0], `https://site${start}.example`);
  await site.activate({ server_version: '8.2' });
  await sidecar.advance();

  const path = `/v1/entitlements/${code}`;
  const buyer = asUser(sidecar, { id: start, email });
  return {
    ...{ day, product, order, code, site, path, buyer },
    license: licenses[0],
    goTo: (monthDay, yearsOn) => sidecar.advance(`${day(monthDay, yearsOn)}T13:00:00Z`),
    act: (verb, body) => sidecar.succeed('POST', `${path}/${verb}`, body),
    show: () => sidecar.succeed('GET', path),
    state: async () => [(await sidecar.succeed('GET', path)).status, (await site.check()).body.status],
    timeline: async () => (await sidecar.api('GET', `${path}/timeline`)).body,
    events: async (type) =>
      (await sidecar.events(`entitlement.${type}`)).filter((data) => data.entitlement.code === code),
    isInPortal: async () => (await buyer('GET', '/v1/me/entitlements')).body.data.some((row) => row.code === code),
    sites: async () => (await sidecar.succeed('GET', `${path}/export`)).resources.licenses[0].sites,
  };
}

describe('an entitlement that is not renewed', () => {
  test('is reminded, expires, lapses, leaves the portal and is purged, and its key can still be renewed', async () => {
    const { goTo, state, events, isInPortal, sites, timeline, show, license, day, buyer, code } = await story();
    const reminders = async () => (await events('renewal_reminder')).map(({ days_left }) => days_left);
    await goTo('12-10', 0);
    expect(await reminders()).toEqual([]);
    for (const [monthDay, yearsOn] of [['12-11', 0], ['12-12', 0], ['01-03'], ['01-09']]) await goTo(monthDay, yearsOn);
    expect(await reminders()).toEqual([30, 7, 1]);
    expect(await state()).toEqual(['active', 'valid']);

    await goTo('01-10');
    expect(await state()).toEqual(['expired', 'valid']);
    expect(await events('expired')).toMatchObject([{ offers_export: true }]);
    await goTo('01-25');
    expect(await state()).toEqual(['expired', 'expired']);
    expect((await timeline()).access).toMatchObject({
      allowed: false,
      explanation: `It expired at ${day('01-10')} 12:00:00 UTC. Its grace days ended at ${day('01-25')} 12:00:00 UTC.`,
      next: [{ kind: 'lapsed', decided_by: [{ field: 'cancellation.expired_to_cancelled_days', value: 30 }] }],
    });
    await goTo('02-08');
    expect(await state()).toEqual(['expired', 'expired']);
    await goTo('02-09');
    expect(await state()).toEqual(['cancelled', 'expired']);

    await goTo('04-09');
    expect(await isInPortal()).toBe(true);
    await goTo('04-10');
    expect(await isInPortal()).toBe(false);
    expect((await buyer('GET', `/v1/me/entitlements/${code}`)).status).toBe(404);
    expect((await buyer('GET', `/v1/me/entitlements/${code}/export`)).status).toBe(200);

    await goTo('02-08', 2);
    expect(await sites()).toMatchObject([{ server_version: '8.2' }]);
    await goTo('02-09', 2);
    expect(await sites()).toMatchObject([{ server_version: '', last_seen_at: null }]);
    expect(await state()).toEqual(['cancelled', 'expired']);

    await sales.renew(license, day('02-09', 2));
    expect(await state()).toEqual(['active', 'valid']);
    expect(await show()).toMatchObject({ code, expires_at: `${day('02-09', 3)}T12:00:00.000Z`, purged_at: null });
    expect([await isInPortal(), (await events('expired')).length]).toEqual([true, 1]);
  });

  test('follows its own policies, and the timeline names the value that decided', async () => {
    const { goTo, state, events, isInPortal, timeline, show, buyer, code } = await story({
      renewal: { renewal_reminder_days: [10], grace_days_post_expiry: 2 },
      cancellation: {
        expired_to_cancelled_days: 5,
        portal_visibility_days: 3,
        data_retention_days: 1,
        offer_data_export: false,
      },
    });
    await goTo('12-31', 0);
    await goTo('01-09');
    expect(await events('renewal_reminder')).toMatchObject([{ days_left: 10 }]);
    await goTo('01-12');
    expect([await state(), await isInPortal()]).toEqual([['expired', 'expired'], true]);
    expect(await events('expired')).toMatchObject([{ offers_export: false }]);
    expect((await buyer('GET', `/v1/me/entitlements/${code}/export`)).body.error.code).toBe('export_not_offered');
    await goTo('01-15');
    expect([await isInPortal(), (await show()).purged_at]).toEqual([false, null]);
    expect((await timeline()).access).toMatchObject({
      explanation: 'Cancelled, because it expired and was not renewed.',
      causes: [{ caused_by: 'Gatehouse, on schedule' }],
      decided_by: [{ field: 'cancellation.expired_to_cancelled_days', value: 5, level: 'product' }],
    });
    await goTo('01-16');
    expect(await events('purged')).toHaveLength(1);
  });

  test('after long downtime takes each step once, and drops the reminders that were overtaken', async () => {
    const { goTo, events, show, day } = await story();
    await goTo('06-01', 2);
    await sidecar.advance();
    const counts = await Promise.all(['renewal_reminder', 'expired', 'cancelled', 'purged'].map(events));
    expect(counts.map(({ length }) => length)).toEqual([0, 1, 1, 1]);
    expect((await show()).cancelled_at).toContain(day('02-09'));
  });

  test('is not cancelled within grace days that are lengthened later', async () => {
    const { goTo, state, code } = await story();
    await goTo('02-01');
    await sidecar.succeed('PUT', `/v1/policies/entitlement/${code}`, { renewal: { grace_days_post_expiry: 40 } });
    await goTo('02-18');
    expect(await state()).toEqual(['expired', 'valid']);
    await goTo('02-19');
    expect(await state()).toEqual(['cancelled', 'expired']);
  });
});

describe('an admin', () => {
  test('suspends and resumes, and a hold outlasts the expiry without a cancellation', async () => {
    const { act, state, site, timeline, goTo, path, events } = await story();
    await act('suspend', { note: 'Key was posted on a forum.' });
    await act('suspend');
    expect(await state()).toEqual(['suspended', 'expired']);
    expect((await site.version()).body.package).toBe('');
    expect((await sidecar.succeed('GET', '/v1/entitlements?status=suspended')).length).toBe(1);
    expect((await timeline()).access).toMatchObject({
      allowed: false,
      causes: [
        {
          summary: 'Suspended, because an admin put it on hold. Key was posted on a forum.',
          caused_by: 'The API key "Test"',
        },
      ],
    });
    await act('resume', { reason: 'dispute' });
    expect(await state()).toEqual(['suspended', 'expired']);
    await act('resume');
    expect(await state()).toEqual(['active', 'valid']);
    expect([(await events('suspended')).length, (await events('resumed')).length]).toEqual([1, 1]);

    await act('suspend');
    await goTo('06-01');
    expect(await state()).toEqual(['suspended', 'expired']);
    await act('resume');
    await sidecar.advance();
    expect((await sidecar.api('POST', `${path}/reinstate`)).body.error.code).toBe('entitlement_lapsed');
    await act('reinstate', { expires_at: null });
    expect(await state()).toEqual(['active', 'valid']);
  });

  test('moves the expiry into the past, which is announced once', async () => {
    const { path, day, events, state, goTo } = await story();
    await goTo('06-10', 0);
    for (const monthDay of ['06-08', '06-09']) {
      await sidecar.succeed('PATCH', path, { expires_at: day(monthDay, 0) });
      await sidecar.advance();
    }
    expect([await state(), (await events('expired')).length]).toEqual([['expired', 'valid'], 1]);
    expect((await sidecar.api('PATCH', path, { expires_at: 'soon' })).body.error.fields).toHaveProperty('expires_at');
  });

  test('cancels, and the purge erases the sites but spares the order and the record', async () => {
    const { act, state, sites, goTo, order, timeline, license } = await story();
    await act('cancel');
    expect(await state()).toEqual(['cancelled', 'invalid']);
    await goTo('01-09');
    expect(await sites()).toHaveLength(1);
    await goTo('01-10');
    expect(await sites()).toEqual([]);
    expect(
      await sidecar.db.selectFrom('gh_sites').select('id').where('address', '=', `site${year}.example`).execute(),
    ).toEqual([]);
    expect((await sidecar.succeed('GET', licensesPath(`/${license.id}`))).order.id).toBe(order.id);
    expect((await timeline()).data[0]).toMatchObject({ action: 'entitlement.purged', decided_by: [{ value: 365 }] });
  });

  test('can have cancelling free the seats too', async () => {
    const { act, sites } = await story({ provisioning: { deprovision_on_cancel: true } });
    await act('cancel');
    expect(await sites()).toEqual([]);
  });
});

test('one call says why a customer lost access, also when only the licence was switched off', async () => {
  const { timeline, order, license } = await story();
  expect((await timeline()).access).toMatchObject({ allowed: true, causes: [] });
  await sales.act(license, 'update_status', { status: 'expired' });
  expect((await timeline()).access).toMatchObject({
    allowed: false,
    explanation: expect.stringContaining('is marked as expired'),
  });

  await sales.refund(order);
  const { access, data } = await timeline();
  expect(access).toMatchObject({
    explanation: 'Cancelled, because it was refunded in full.',
    causes: [{ caused_by: expect.stringMatching(/^Delivery \d+ \(woocommerce/) }],
    decided_by: [{ field: 'refund.cancel_entitlement', value: true, level: 'default' }],
  });
  expect(data.map(({ action }) => action)).toEqual(
    expect.arrayContaining([
      'order.paid',
      'entitlement.created',
      'license.issued',
      'order.refunded',
      'license.disabled',
    ]),
  );
});

test('the portal shows a member only the parts that their scopes reach, and a stranger nothing', async () => {
  const { path, code, buyer, license } = await story();
  const mine = `/v1/me/entitlements/${code}`;
  expect((await buyer('GET', mine)).body.data.licenses).toMatchObject([{ license_key: license.license_key }]);
  const colleague = asUser(sidecar, { id: 7, email: 'colleague@example.com' });
  for (const route of [mine, `${mine}/export`]) expect((await colleague('GET', route)).status).toBe(404);
  expect((await colleague('GET', '/v1/me/entitlements')).body.data).toEqual([]);

  const { id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Acme' });
  const member = { email: 'colleague@example.com', role: 'guest', scopes: ['orders'] };
  await sidecar.succeed('POST', `/v1/organizations/${id}/members`, member);
  await sidecar.succeed('PATCH', path, { organization_id: id });
  for (const route of [mine, `${mine}/export`, '/v1/me/entitlements']) {
    const text = (await colleague('GET', route)).bytes.toString();
    expect([text.includes(code), text.includes(license.license_key)]).toEqual([true, false]);
  }
});

test('a signed-in buyer learns nothing about the address they typed, and loses what is moved to another', async () => {
  const { product } = await story();
  const buy = (first_name, customer_id) =>
    sales.report(
      paidOrder([{ product_id: product.id, variation_id: 0 }], {
        billing: { email: 'known@example.com', first_name },
        date_paid_gmt: `${year}-01-10T12:00:00`,
        customer_id,
      }),
    );
  await buy('Philippa', 0);
  const [{ code }] = await sidecar.entitlementsOf(await buy('Gift', 31));
  await sentMails(sidecar);
  const giver = asUser(sidecar, { id: 31, email: 'giver@example.com' });
  for (const route of [`/v1/me/entitlements/${code}/export`, '/v1/me/notices']) {
    const text = (await giver('GET', route)).bytes.toString();
    expect([text.includes(code), text.includes('Philippa')]).toEqual([true, false]);
  }
  const holder = asUser(sidecar, { id: 32, email: 'known@example.com' });
  expect((await holder('GET', `/v1/me/entitlements/${code}/export`)).body.data.customer.first_name).toBe('Philippa');

  await sidecar.succeed('PATCH', `/v1/entitlements/${code}`, { email: 'heir@example.com' });
  expect((await giver('GET', '/v1/me/entitlements')).body.data).toEqual([]);
  expect((await giver('POST', '/v1/me/refunds', { entitlement_code: code })).status).toBe(404);
});

describe('the timeline says in one call', () => {
  const accessOf = async (code) => (await sidecar.api('GET', `/v1/entitlements/${code}/timeline`)).body.access;

  test('that a renewal was refunded, an admin cut the time short, or the customer let it end', async () => {
    const { product, day, goTo } = await story();
    const bought = async () => (await sales.buy(product, day('01-10', 0))).license;
    const [reverted, shortened, declined, undecided] = [await bought(), await bought(), await bought(), await bought()];
    const pathOf = ({ entitlement_code }) => `/v1/entitlements/${entitlement_code}`;
    const again = await sales.renew(reverted, day('01-10', 0));
    await sales.refund(again);
    await sidecar.succeed('PATCH', pathOf(shortened), { expires_at: day('12-30', 0), note: 'Agreed by phone.' });
    for (const license of [declined, undecided])
      await sidecar.succeed('POST', `${pathOf(license)}/cancel-at-period-end`, { note: 'Closing down.' });
    await sidecar.succeed('POST', `${pathOf(undecided)}/undo-cancel`);

    for (const monthDay of ['01-26', '03-01']) {
      await goTo(monthDay);
      const said = [];
      for (const { entitlement_code } of [reverted, shortened, declined, undecided])
        said.push((await accessOf(entitlement_code)).explanation);
      expect(said).toEqual([
        expect.stringContaining(`Order woocommerce:${again.id} no longer pays for it.`),
        expect.stringContaining('Agreed by phone.'),
        expect.stringContaining('Closing down.'),
        expect.not.stringContaining('Closing down.'),
      ]);
    }
  });

  test('what became of its subscription', async () => {
    const { product, day, goTo } = await story();
    const { subscription } = billerOf(sidecar);
    const [failing, unpaid, deleted, forbidden] = [1, 2, 3, 4].map(() =>
      subscription(product, day('01-10', 0), { variationId: 0 }),
    );
    await inTurn(
      ...[failing, unpaid, deleted, forbidden].map(({ paid }) => paid),
      failing.bill(day('02-10', 0), 'failed'),
      unpaid.bill(day('02-10', 0), 'exhausted'),
      deleted.seen(day('01-10', 0), 'stopped', { deleted_at: noon(day('01-10', 0)) }),
    );
    await sidecar.succeed('PUT', `/v1/policies/entitlement/${(await forbidden.entitlement()).code}`, {
      renewal: { auto_renew: false },
    });
    await deliverOutbox(sidecar, 'auto_renew');
    await sidecar.advance();
    const why = async (sale) => accessOf((await sale.entitlement()).code);

    await goTo('03-01', 0);
    expect((await why(failing)).explanation).toMatch(/^It expired.*Attempt 1 to collect bill/);
    expect((await why(deleted)).explanation).toContain(`Subscription ${deleted.ref} was ended at once.`);
    expect((await why(forbidden)).decided_by).toContainEqual({
      field: 'renewal.auto_renew',
      value: false,
      level: 'entitlement',
    });
    expect(await why(unpaid)).toMatchObject({
      explanation: expect.stringContaining('because a payment failed'),
      decided_by: [{ field: 'payment_recovery.trigger' }],
    });
    await goTo('03-13', 0);
    expect(await why(unpaid)).toMatchObject({
      explanation: 'Cancelled, because a failed payment was never made good.',
      decided_by: [{ field: 'payment_recovery.suspended_to_cancelled_days' }],
    });
  });

  test('that its order was cancelled, its key disabled or deleted, or its set-up held back', async () => {
    const { product, day, order, code } = await story();
    const buy = async () => (await sales.buy(product, day('01-10', 0))).order;
    const why = async (sale) => accessOf((await sidecar.entitlementsOf(sale))[0].code);
    await sales.report(order, { status: 'cancelled' });
    expect((await accessOf(code)).explanation).toBe('Cancelled, because its order was cancelled.');

    const [disabled, deleted] = [await buy(), await buy()];
    const [[first], [second]] = [await sales.licensesOf(disabled), await sales.licensesOf(deleted)];
    await sales.act(first, 'update_status', { status: 'disabled' });
    await sidecar.succeed('DELETE', licensesPath(`/${second.id}/delete`));
    expect((await why(disabled)).explanation).toContain(`Licence ${first.id} was disabled.`);
    expect((await why(deleted)).explanation).toContain(`Licence ${second.id} was deleted.`);

    const items = [product, await sidecar.addLicensedProduct()].map(({ id }) => ({ product_id: id }));
    const bundled = await sales.buy(await sidecar.addProduct({ variations: [{ id: 0, items }] }), day('01-10', 0));
    await sidecar.succeed('DELETE', licensesPath(`/${bundled.license.id}/delete`));
    expect(await why(bundled.order)).toMatchObject({
      allowed: false,
      explanation: expect.stringContaining(`The licence for product ${product.id} was deleted.`),
    });

    await sidecar.succeed('PUT', `/v1/policies/product/${product.id}`, { provisioning: { auto: false } });
    const held = await buy();
    expect(await why(held)).toMatchObject({
      allowed: false,
      decided_by: [{ field: 'provisioning.auto', level: 'product' }],
    });
    await sidecar.succeed('POST', `/v1/entitlements/${(await sidecar.entitlementsOf(held))[0].code}/reject`, {
      note: 'Embargo.',
    });
    expect((await why(held)).explanation).toContain('The admin rejected setting it up. Embargo.');
  });

  test('that its payment is disputed or was lost, or that it was taken off its order', async () => {
    const { code, order } = await story();
    const because = 'Dispute dp_1 was opened.';
    const inChange = (step, ...rest) =>
      sidecar.data.change('test', async (change) =>
        step(change, [], await requireEntitlement(change.db, code), ...rest),
      );
    await inChange(suspendEntitlement, { reason: 'dispute', ref: 'dp_1', because });
    expect(await accessOf(code)).toMatchObject({
      explanation: expect.stringContaining('because a payment is disputed'),
      causes: [{ summary: expect.stringContaining(because) }],
    });
    await sales.report(order, { line_items: [{ ...order.line_items[0], id: 2 }] });
    expect((await accessOf(code)).explanation).toBe('Cancelled, because it was taken off its order.');
    await inChange(applyTrigger, 'dispute_lost');
    expect((await accessOf(code)).explanation).toBe('Cancelled, because a dispute over its payment was lost.');
  });

  test('what was taken from one site or person while the entitlement stayed in order', async () => {
    const { code, path, site, license } = await story();
    const { id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Acme' });
    const members = `/v1/organizations/${id}/members`;
    const member = await sidecar.succeed('POST', members, { email: 'dev@example.com', scopes: ['licenses'] });
    await site.deactivate();
    await sales.act(license, 'regenerate-key');
    await sidecar.succeed('PATCH', path, { organization_id: id });
    await sidecar.succeed('PATCH', `${members}/${member.id}`, { scopes: ['orders'] });
    await sidecar.succeed('DELETE', `${members}/${member.id}`);
    const { allowed, withdrawals } = await accessOf(code);
    expect([allowed, ...withdrawals.map(({ summary }) => summary)]).toEqual([
      true,
      'dev@example.com is no longer a member of its organization.',
      'In its organization, dev@example.com now has the role member and these scopes: orders.',
      `Changed organization_id to ${id}.`,
      'The key was replaced, so the old one no longer works.',
      `The seat of site${year}.example was freed.`,
    ]);
  });
});

test("the purge leaves the customer's sites and words in no table, and spares the fiscal records", async () => {
  const { act, code, buyer, site, goTo } = await story();
  const mark = `private${year}`;
  await sidecar
    .asSite({ ...site.parameters, product_id: site.parameters.item_id }, `https://dev.${mark}.example`)
    .activate();
  const { environments } = await act('reclassify', { class: 'ENV' });
  await sidecar.succeed('PATCH', `/v1/environments/${environments[0].id}`, {
    url: `https://${mark}.example`,
    notes: mark,
  });
  await buyer('POST', '/v1/me/service-requests', { entitlement: code, subject: mark, body: mark });
  await buyer('POST', '/v1/me/refunds', { entitlement_code: code, reason: mark });
  const { services } = await act('reclassify', { class: 'SVC' });
  await sidecar.succeed('PATCH', `/v1/services/${services[0].id}`, { description: mark });
  await act('cancel');

  async function tablesWithMark() {
    await sentMails(sidecar);
    // As if WordPress had taken every event.
    await sidecar.db
      .updateTable('gh_outbox')
      .set({ state: 'done', finished_at: sidecar.data.read().now })
      .where('state', '=', 'pending')
      .execute();
    const found = [];
    for (const table of (await sql`show tables`.execute(sidecar.db)).rows.flatMap(Object.values)) {
      const { rows } = await sql`select * from ${sql.id(table)}`.execute(sidecar.db);
      if (JSON.stringify(rows).includes(mark)) found.push(table.replace('wp_gh_', ''));
    }
    return found;
  }
  expect(await tablesWithMark()).toEqual(
    expect.arrayContaining([
      'alerts',
      'audit_log',
      'environments',
      'notices',
      'outbox',
      'refunds',
      'service_replies',
      'services',
      'sites',
    ]),
  );
  await goTo('01-11');
  expect(await tablesWithMark()).toEqual([]);
  expect(await sidecar.succeed('GET', `/v1/entitlements/${code}`)).toMatchObject({
    contracts: [{ status: 'terminated' }],
    refunds: [{ reason: null, amount: expect.any(String) }],
    licenses: [{}],
  });
  expect(await sidecar.succeed('GET', `/v1/entitlements/${code}/payments`)).toHaveLength(1);
});
