import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { billLinesBy } from '../../sidecar/modules/orders/index.ts';
import { renewalsFeature } from '../../sidecar/modules/renewals/index.ts';
import { licensesPath } from '../support/client.ts';
import { mailsTo } from '../support/messages.ts';
import { TIERS } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';
import { billerOf, inTurn, noon, provisioners } from '../support/subscriptions.ts';

// The clock only moves forward, so each story that moves it has a year of its own.
const sidecar = useSidecar({ now: '2027-02-20T12:00:00Z' });
const { order, subscription, renewal } = billerOf(sidecar);

const COURSE = {
  title: 'Course',
  class: 'EDU',
  variations: [
    { id: 1, title: 'Monthly', term: { unit: 'month', value: 1 } },
    { id: 2, title: 'Yearly', term: { unit: 'year', value: 1 } },
    { id: 3, title: 'For good' },
  ],
};
const [plugin, course] = [{}, {}];
const BOTH = [
  ['a licence', plugin],
  ['a course', course],
];
beforeAll(async () => {
  Object.assign(plugin, await sidecar.addLicensedProduct(TIERS));
  Object.assign(course, await sidecar.addProduct(COURSE));
});

const goTo = (day) => sidecar.advance(noon(day));
const act = async (sale, verb, body) =>
  sidecar.api('POST', `/v1/entitlements/${(await sale.entitlement()).code}/${verb}`, body);
const govern = async (sale, policies) =>
  sidecar.succeed('PUT', `/v1/policies/entitlement/${(await sale.entitlement()).code}`, policies);
const day = (timestamp) => timestamp?.slice(0, 10) ?? 'never';

async function stateOf(sale) {
  const { status, cancel_reason, expires_at } = await sale.entitlement();
  return `${cancel_reason ?? status} ${day(expires_at)}`;
}

async function eventsOf(sale, type) {
  const { code } = await sale.entitlement();
  return (await sidecar.events(type)).filter((data) => (data.entitlement?.code ?? data.code) === code);
}

async function portalOf(sale) {
  const call = asUser(sidecar, { id: 7, email: sale.email });
  const { code } = await sale.entitlement();
  return (verb, body) => call(verb === 'renewal' ? 'GET' : 'POST', `/v1/me/entitlements/${code}/${verb}`, body);
}

const featureWith = (billers) => renewalsFeature({ provisioners, billers, data: sidecar.data });

/** The text of the message for the last such event, or undefined when it is not to be sent. */
async function told(sale, type) {
  const message = featureWith({}).messages.find(({ event }) => event === type);
  const composed = await message.compose(sidecar.data.read(), (await eventsOf(sale, type)).at(-1));
  const values = { greeting: 'Hello,', site_name: 'Shop', site_url: 'https://store.example', ...composed?.values };
  return (
    composed && `${message.subject}\n${message.body}`.replace(/{{(\w+)}}/g, (_all, name) => values[name].toString())
  );
}

/** Paid on 10 January until 10 February. */
async function subscribed(product, year = 2027, line = {}) {
  const sale = subscription(product, `${year}-01-10`, line);
  await inTurn(sale.paid, sale.seen(`${year}-01-10`, 'running', { next_billing_at: noon(`${year}-02-10`) }));
  return sale;
}

async function bought(product, on, line) {
  const sale = order(product, on, line);
  await sale.paid();
  return { ...sale, code: (await sale.entitlement()).code };
}

describe('the term of an entitlement without a licence', () => {
  test("is its line's period, else its variation's term, else none", async () => {
    const lines = [{ period: { unit: 'week', value: 2 } }, { variationId: 2 }, { variationId: 3 }];
    const states = [];
    for (const line of lines) states.push(await stateOf(await bought(course, '2027-02-15', line)));
    expect(states).toEqual(['active 2027-03-01', 'active 2028-02-15', 'active never']);
  });

  test("follows the subscription's dates when its orders name no period", async () => {
    const sale = subscription(course, '2027-02-15', { period: undefined });
    await sale.paid();
    expect(await stateOf(sale)).toBe('active never');
    await inTurn(
      sale.seen('2027-02-16', 'stopped'),
      sale.seen('2027-02-15', 'running', { next_billing_at: noon('2027-05-15') }),
    );
    expect(await stateOf(sale)).toBe('active 2027-05-15');
  });

  test('is not given afterwards to what was sold without one', async () => {
    const product = await sidecar.addProduct({ class: 'EDU', variations: [{ id: 1 }] });
    const sale = await bought(product, '2027-01-01');
    await sidecar.addProduct({ ...COURSE, id: product.id });
    await act(sale, 'provision');
    expect(await stateOf(sale)).toBe('active never');
  });

  test('counts months from the anchor, and from the payment once the grace days are over', async () => {
    const sale = await bought(course, '2027-01-31');
    const states = [await stateOf(sale)];
    for (const on of ['2027-02-20', '2027-04-15', '2027-05-16']) {
      await renewal(course, sale.code, on).paid();
      states.push(await stateOf(sale));
    }
    expect(states).toEqual(['active 2027-02-28', 'active 2027-03-31', 'active 2027-04-30', 'active 2027-06-16']);
  });

  test('reads its grace days from the policy', async () => {
    const sale = await bought(course, '2027-01-10');
    await govern(sale, { renewal: { grace_days_post_expiry: 0 } });
    await renewal(course, sale.code, '2027-02-12').paid();
    expect(await stateOf(sale)).toBe('active 2027-03-12');
  });

  test("loses a refunded renewal, and keeps an admin's change of date", async () => {
    const sale = await bought(course, '2027-02-10');
    const again = renewal(course, sale.code, '2027-02-20');
    await again.paid();
    await sidecar.succeed('PATCH', `/v1/entitlements/${sale.code}`, { expires_at: '2027-04-15T12:00:00Z' });
    await again.paid();
    expect(await stateOf(sale)).toBe('active 2027-04-15');
    await inTurn(again.refunded, again.paid);
    expect(await stateOf(sale)).toBe('active 2027-03-15');
    expect(await eventsOf(sale, 'entitlement.renewed')).toMatchObject([{ order: again.ref }]);
    expect(await eventsOf(sale, 'entitlement.renewal_reverted')).toHaveLength(1);
  });

  test('has the admin told of a renewal that was paid although it never expires', async () => {
    const sale = await bought(course, '2027-02-10', { variationId: 3 });
    const again = renewal(course, sale.code, '2027-02-20', { variationId: 3 });
    await inTurn(again.paid, again.paid);
    expect([await stateOf(sale), await eventsOf(sale, 'order.payment_unused')]).toMatchObject([
      'active never',
      [{ order: again.ref }],
    ]);
  });

  test('does not count again the renewals of a licence that was deleted', async () => {
    const sale = await bought(plugin, '2027-02-10');
    const again = renewal(plugin, sale.code, '2027-02-20');
    await again.paid();
    await sidecar.succeed('DELETE', licensesPath(`/${(await sale.entitlement()).licenses[0].id}/delete`));
    await again.paid();
    expect(await stateOf(sale)).toBe('admin 2029-02-10');
  });

  test('is renewed by an admin, unless it is lifetime or revoked', async () => {
    const [sale, lifetime] = [
      await bought(course, '2027-02-10'),
      await bought(course, '2027-02-10', { variationId: 3 }),
    ];
    await act(sale, 'renew');
    await act(sale, 'renew', { period: { unit: 'day', value: 5 }, note: 'For the outage' });
    expect(await stateOf(sale)).toBe('active 2027-04-15');
    expect(await told(sale, 'entitlement.renewed')).toContain('now runs until 2027-04-15');
    await sale.refunded();
    const refusals = [await act(sale, 'renew'), await act(lifetime, 'renew'), await act(sale, 'renew', { period: 3 })];
    expect(refusals.map(({ body }) => body.error.code)).toEqual([
      'entitlement_cancelled',
      'entitlement_lifetime',
      'validation_error',
    ]);
  });
});

describe.each(BOTH)('the subscription of %s', (_name, product) => {
  test('keeps it active while collecting, and extends it only when paid', async () => {
    const sale = await subscribed(product);
    expect(await sale.entitlement()).toMatchObject({ status: 'expired', subscription: sale.ref, renewal: 'automatic' });
    await sale.seen('2027-02-10', 'collecting', { next_billing_at: noon('2027-03-10') })();
    expect(await stateOf(sale)).toBe('active 2027-02-10');
    await sale.renewal('2027-02-12').paid();
    expect(await stateOf(sale)).toBe('active 2027-03-10');
  });

  test('that is stopped leaves it a billing date that was put off', async () => {
    const sale = await subscribed(product);
    await inTurn(
      sale.seen('2027-02-02', 'stopped'),
      sale.seen('2027-02-01', 'running', { next_billing_at: noon('2027-04-01') }),
    );
    expect(await stateOf(sale)).toBe('active 2027-04-01');
  });

  test('that is named only after its order ends it like any other', async () => {
    const sale = subscription(product, '2027-02-10', { subscriptionRef: undefined, period: undefined, variationId: 2 });
    await sale.paid();
    const billing = {
      subscriptionRef: sale.ref,
      period: { unit: 'month', value: 1 },
      items: [{ product_id: product.id, variation_id: 2 }],
    };
    await sidecar.data.change('test', (change) => billLinesBy(change, provisioners, sale.order, billing));
    await sale.seen('2027-02-10', 'running', { next_billing_at: noon('2027-03-12') })();
    expect(await stateOf(sale)).toBe('active 2027-03-12');
    await sale.seen('2027-02-15', 'stopped', { ended_at: noon('2027-02-15') })();
    expect(await stateOf(sale)).toBe('expired 2027-02-15');
  });

  test('changes its tier and quantity, once', async () => {
    const sale = await subscribed(product);
    const plan = (variation_id, quantity) => ({ plan: [{ product_id: product.id, variation_id, quantity }] });
    await inTurn(sale.seen('2027-01-20', 'running', plan(2, 3)), sale.seen('2027-01-15', 'running', plan(3, 1)));
    await inTurn(sale.renewal('2027-02-10').paid, sale.seen('2027-02-10', 'running', plan(2, 3)));
    const licenses = product === plugin ? [{ variation_id: 2, limit: 15 }] : [];
    expect(await sale.entitlement()).toMatchObject({ variation_id: 2, quantity: 3, licenses });
    expect(await stateOf(sale)).toBe('active 2027-03-10');
    expect(await eventsOf(sale, 'entitlement.tier_changed')).toMatchObject([{ old_variation_id: 1, old_quantity: 1 }]);
  });

  test('no longer extends it once it bills another product', async () => {
    const sale = await subscribed(product);
    const plan = [{ product_id: 99, variation_id: 0, quantity: 1 }];
    await sale.seen('2027-02-10', 'running', { plan, next_billing_at: noon('2027-03-10') })();
    expect(await sale.entitlement()).toMatchObject({ status: 'expired', subscription: null, renewal: 'manual' });
    expect(await told(sale, 'subscription.plan_not_followed')).toContain('now bills for another product');
  });

  test("cancels it when deleted, and a repeat does not undo an admin's reinstatement", async () => {
    const sale = await subscribed(product);
    const deleted = sale.seen('2027-02-15', 'stopped', { deleted_at: noon('2027-02-15') });
    await inTurn(sale.renewal('2027-02-10').paid, deleted);
    expect(await stateOf(sale)).toBe('subscription_deleted 2027-03-10');
    expect(await eventsOf(sale, 'entitlement.cancellation_scheduled')).toEqual([]);
    await act(sale, 'reinstate');
    await deleted();
    expect(await stateOf(sale)).toBe('active 2027-03-10');
  });

  test('that has ended is followed by a new one under the same code, until that is refunded', async () => {
    const old = await subscribed(product);
    const deleted = old.seen('2027-01-20', 'stopped', { deleted_at: noon('2027-01-20'), ended_at: noon('2027-01-20') });
    const next = subscription(product, '2027-02-18', { email: old.email, variationId: 2, quantity: 2 });
    await inTurn(deleted, next.paid, deleted);
    const licenses = product === plugin ? [{ status: 'inactive', limit: 10 }] : [];
    expect(await next.entitlement()).toBeUndefined();
    expect(await old.entitlement()).toMatchObject({
      status: 'active',
      subscription: next.ref,
      renewal: 'automatic',
      variation_id: 2,
      licenses,
    });
    await next.refunded();
    expect(await stateOf(old)).toBe('subscription_deleted 2027-01-20');
  });
});

test.each(BOTH)('%s that has expired is won back whether or not its end has been reported', async (_name, product) => {
  for (const isEndFirst of [true, false]) {
    const old = await subscribed(product);
    const ended = old.seen('2027-02-10', 'stopped', { ended_at: noon('2027-02-10') });
    const next = subscription(product, '2027-02-18', { email: old.email });
    await (isEndFirst ? inTurn(ended, next.paid) : inTurn(next.paid, ended));
    expect(await next.entitlement()).toBeUndefined();
    expect([await stateOf(old), (await old.entitlement()).subscription]).toEqual(['active 2027-03-10', next.ref]);
  }
});

test('the admin is told of a renewal that gives nothing while the entitlement is on hold', async () => {
  const [held, free] = [await subscribed(course), await subscribed(course)];
  await act(held, 'suspend');
  for (const sale of [held, free]) await sale.renewal('2027-02-10').paid();
  const alerts = (await mailsTo(sidecar, 'admin@example.com')).filter(({ subject }) =>
    subject.includes('is suspended'),
  );
  expect(alerts).toMatchObject([
    { subject: `[Shop] ${(await held.entitlement()).code} was paid for, but is suspended` },
  ]);
});

test("a new subscription is a sale of its own beside one that runs, a held one, or somebody else's", async () => {
  const [running, held, strangers] = [await subscribed(course), await subscribed(course), await subscribed(course)];
  for (const sale of [held, strangers]) await sale.seen('2027-02-10', 'stopped')();
  await act(held, 'suspend');
  await running.seen('2027-02-10', 'collecting')();
  const refunded = await subscribed(course);
  const again = refunded.renewal('2027-02-10');
  await inTurn(
    again.paid,
    refunded.seen('2027-02-10', 'running', { next_billing_at: noon('2027-03-10') }),
    again.refunded,
  );
  for (const email of [running.email, refunded.email, held.email, 'stranger@example.com']) {
    const next = subscription(course, '2027-02-18', { email });
    await next.paid();
    expect(await stateOf(next)).toBe('active 2027-03-18');
  }
});

describe('a failed bill', () => {
  const failures = (sale) =>
    ['10', '13', '15', '17'].map((on, index) => sale.bill(`2027-02-${on}`, 'failed', index + 1));
  const suspendedOn = async (sale) => day((await sale.entitlement()).suspended_at);

  test.each([
    [{}, '2027-02-17'],
    [{ payment_recovery: { trigger: 'first_failure' } }, '2027-02-10'],
    [{ renewal: { failed_renewal_retries: 1 } }, '2027-02-13'],
    [{ renewal: { failed_renewal_retries: 4 } }, 'never'],
    [{ payment_recovery: { anticipate_suspension: true } }, '2027-02-17'],
  ])('under %j suspends on %s, also when the reports come backwards', async (policies, expected) => {
    const sale = await subscribed(course);
    await govern(sale, policies);
    await inTurn(...failures(sale).reverse());
    expect(await suspendedOn(sale)).toBe(expected);
  });

  test.each([
    [true, '2026-06-01', '2027-02-10'],
    [true, '2026-02-01', 'never'],
    [false, '2026-06-01', 'never'],
  ])(
    'with anticipate_suspension %s, after another on %s, suspends on %s',
    async (anticipate_suspension, earlier, expected) => {
      const sale = await subscribed(course);
      await govern(sale, { payment_recovery: { anticipate_suspension } });
      await inTurn(sale.bill(earlier, 'failed', 1, 'old'), sale.bill(earlier, 'paid', 2, 'old'), failures(sale)[0]);
      expect(await suspendedOn(sale)).toBe(expected);
    },
  );

  test('that is paid or voided lifts its own suspension only', async () => {
    const [paid, voided, held] = [await subscribed(course), await subscribed(course), await subscribed(course)];
    await act(held, 'suspend');
    for (const sale of [paid, voided, held]) await sale.bill('2027-02-17', 'exhausted')();
    await inTurn(paid.renewal('2027-02-19').paid, held.renewal('2027-02-19').paid, voided.bill('2027-02-19', 'void'));
    expect(await Promise.all([paid, voided, held].map(stateOf))).toEqual([
      'active 2027-03-10',
      'expired 2027-02-10',
      'suspended 2027-03-10',
    ]);
    expect((await paid.entitlement()).failed_bills).toMatchObject([{ standing: 'recovered', attempts: 1 }]);
    expect(await told(paid, 'entitlement.payment_failed')).toBeUndefined();
  });

  test.each(BOTH)(
    'for %s stops its subscription when the time is given or bought another way',
    async (_name, product) => {
      const [paid, given] = [await subscribed(product), await subscribed(product)];
      for (const sale of [paid, given]) await sale.bill('2027-02-17', 'exhausted')();
      const again = renewal(product, (await paid.entitlement()).code, '2027-02-19', {
        period: { unit: 'month', value: 1 },
      });
      await inTurn(again.paid, again.paid);
      await act(given, 'renew', { period: { unit: 'month' } });
      await paid.seen('2027-02-20', 'stopped', { deleted_at: noon('2027-02-20') })();
      expect([await stateOf(paid), await stateOf(given)]).toEqual(['active 2027-03-10', 'active 2027-03-10']);
      expect(await eventsOf(paid, 'subscription.end_requested')).toMatchObject([
        { subscription: paid.ref, when: 'now' },
      ]);
      expect(await eventsOf(given, 'subscription.end_requested')).toEqual([]);
    },
  );
});

test('a story ends the same in any order of its reports, with any repeats', async () => {
  const stories = fc.record({
    product: fc.constantFrom(plugin, course),
    attempts: fc.integer({ min: 0, max: 4 }),
    payment: fc.constantFrom('none', 'paid', 'refunded', 'void'),
    ending: fc.constantFrom('collecting', 'running', 'stopped', 'deleted'),
    tier: fc.constantFrom(1, 2),
  });

  async function outcome({ product, attempts, payment, ending, tier }, arrange) {
    const sale = subscription(product, '2027-01-10');
    const again = sale.renewal('2027-02-18');
    const plan = (variation_id) => [{ product_id: product.id, variation_id, quantity: variation_id }];
    const last =
      ending === 'deleted' ? ['stopped', { deleted_at: noon('2027-02-19') }] : [ending, { plan: plan(tier) }];
    // Adapters hold a renewal order back until its first order is known.
    const afterSale = (report) => () => inTurn(sale.paid, report);
    const paid = [afterSale(again.paid), sale.bill('2027-02-18', 'paid', attempts + 1)];
    const reports = [
      sale.paid,
      sale.seen('2027-01-10', 'running', { next_billing_at: noon('2027-02-10'), plan: plan(1) }),
      ...Array.from({ length: attempts }, (_, index) => sale.bill(`2027-02-1${index * 2}`, 'failed', index + 1)),
      ...{ none: [], paid, refunded: [...paid, afterSale(again.refunded)], void: [sale.bill('2027-02-18', 'void')] }[
        payment
      ],
      sale.seen('2027-02-19', ...last),
    ];
    await inTurn(...arrange(reports));
    const { renewal: mode, variation_id, quantity, suspended_at, licenses, failed_bills } = await sale.entitlement();
    const keys = licenses.map(({ status, limit, expiration_date }) => [status, limit, expiration_date]);
    return [
      await stateOf(sale),
      mode,
      variation_id,
      quantity,
      suspended_at,
      keys,
      failed_bills.map((bill) => bill.standing),
    ];
  }

  const property = fc.asyncProperty(stories, fc.gen(), async (story, draw) => {
    const mixed = await outcome(story, (reports) => {
      const repeated = [...reports, ...draw(fc.subarray, reports, { maxLength: 2 })];
      return draw(fc.shuffledSubarray, repeated, { minLength: repeated.length });
    });
    expect(mixed).toEqual(await outcome(story, (reports) => reports));
  });
  await fc.assert(property, { seed: 4, numRuns: 16 });
});

describe('in the portal', () => {
  const tokenOf = (url) => new URL(url).searchParams.get('token');
  const offer = (url, variation_id) =>
    sidecar.succeed('POST', '/v1/plugin/renewal-offer', { token: tokenOf(url), variation_id });
  const linkOf = async (sale, body) => (await (await portalOf(sale))('renew', body)).body.data.checkout_url;

  test('a renewal opens early_renewal_days before the expiry, and its link is good for one term', async () => {
    const sale = await bought(course, '2026-04-01', { variationId: 2 });
    const portal = await portalOf(sale);
    expect((await portal('renewal')).body.data).toMatchObject({
      obstacle: 'too_early',
      opens_at: '2027-03-02T12:00:00.000Z',
    });
    expect(await portal('renew')).toMatchObject({ status: 409, body: { error: { code: 'renewal_too_early' } } });
    await govern(sale, { renewal: { early_renewal_days: 40 } });
    const link = await linkOf(sale);
    expect(await offer(link)).toMatchObject({ entitlement_code: sale.code, product_id: course.id, variation_id: 2 });
    expect(await offer(link.replace(/\.\d/, '.9'))).toEqual({ refused: 'unknown_link' });
    await renewal(course, sale.code, '2027-02-20', { variationId: 2 }).paid();
    expect([await stateOf(sale), await offer(link)]).toEqual(['active 2028-04-01', { refused: 'too_early' }]);
  });

  test("a renewal costs what was first paid, or by policy or after a gift today's price", async () => {
    const sale = await bought(course, '2027-02-01', { quantity: 2, total: 8000n, tax: 1520n });
    await renewal(course, sale.code, '2027-02-02', { total: 100n, period: { unit: 'day', value: 1 } }).paid();
    const link = await linkOf(sale);
    expect((await offer(link)).price).toEqual({ net: '80.00', gross: '95.20', quantity: 2, currency: 'USD' });
    expect(await offer(link, 2)).toMatchObject({ price: null, allows_cheaper: true });
    await govern(sale, { renewal: { renewal_pricing: 'current', block_downgrade_at_renewal: true } });
    expect(await offer(link)).toMatchObject({ price: null, allows_cheaper: false });
    expect((await offer(await linkOf(await bought(course, '2027-02-01', { total: 0n })))).price).toBeNull();
  });

  test.each(BOTH)('%s is renewed into another variation, and back again by a refund', async (_name, product) => {
    const sale = await bought(product, '2027-02-01', { period: { unit: 'month', value: 1 } });
    expect(await linkOf(sale, { variation_id: 2 })).toMatch(
      /^https:\/\/store.example\/\?gatehouse=renew&.*&variation_id=2$/,
    );
    expect((await (await portalOf(sale))('renew', { variation_id: 9 })).body.error.message).toContain(
      'variation_id must be one of 1, 2',
    );
    expect(await offer(await linkOf(sale), 9)).toEqual({ refused: 'unknown_variation' });
    const again = renewal(product, sale.code, '2027-02-20', { kind: 'switch', variationId: 2 });
    await again.paid();
    const licenses = (limit) => (product === plugin ? [{ limit }] : []);
    expect(await sale.entitlement()).toMatchObject({
      variation_id: 2,
      expires_at: '2028-03-01T12:00:00.000Z',
      licenses: licenses(5),
    });
    await again.refunded();
    expect(await sale.entitlement()).toMatchObject({
      variation_id: 1,
      expires_at: '2027-03-01T12:00:00.000Z',
      licenses: licenses(1),
    });
  });

  test("nobody renews beside a subscription, or touches somebody else's entitlement", async () => {
    const sale = await subscribed(plugin);
    expect((await (await portalOf(sale))('renew')).body.error.code).toBe('renewal_subscribed');
    const [{ license_key }] = (await sale.entitlement()).licenses;
    const keyOffer = await sidecar.succeed('POST', '/v1/plugin/license-offer', { kind: 'renewal', license_key });
    expect(keyOffer.renews_automatically).toBe(true);
    const stranger = await portalOf({ ...sale, email: 'stranger@example.com' });
    for (const verb of ['renewal', 'renew', 'cancel', 'undo-cancel']) expect((await stranger(verb)).status).toBe(404);
  });

  test('what has no subscription can be marked as ending, until it is renewed after all', async () => {
    const [sale, lifetime] = [
      await bought(course, '2027-02-10'),
      await bought(course, '2027-02-10', { variationId: 3 }),
    ];
    const modes = [];
    for (const verb of ['cancel-at-period-end', 'undo-cancel', 'cancel-at-period-end'])
      modes.push((await act(sale, verb)).body.data.renewal);
    await renewal(course, sale.code, '2027-02-20').paid();
    expect([...modes, (await sale.entitlement()).renewal]).toEqual(['ending', 'manual', 'ending', 'manual']);
    expect((await act(lifetime, 'cancel-at-period-end')).body.error.code).toBe('entitlement_lifetime');
  });
});

describe('the biller', () => {
  async function running() {
    const sale = subscription(course, '2027-02-10');
    await inTurn(sale.paid, sale.seen('2027-02-10', 'running'));
    return sale;
  }

  /** Gives the sale's requests to a biller, and returns what that was asked. */
  async function carry(sale, answer = { outcome: 'done' }) {
    const asked = [];
    const endSubscription = async (_context, { when }) => asked.push(when) && answer;
    const { billers } = featureWith({ acme: { endSubscription } }).outbox;
    for (const data of await eventsOf(sale, 'subscription.end_requested'))
      await billers.deliver({ id: sale.ref, data }, sidecar.data.read());
    return asked;
  }

  test('is asked to stop and to go on, and never for what was since withdrawn', async () => {
    const sale = await running();
    const portal = await portalOf(sale);
    await portal('cancel', { reason: 'Too dear' });
    expect((await portal('cancel')).body.data).toMatchObject({ status: 'active', renewal: 'ending' });
    expect(await carry(sale)).toEqual(['period_end']);
    await inTurn(sale.seen('2027-02-11', 'running'), sale.seen('2027-02-19', 'stopped'));
    expect(await eventsOf(sale, 'entitlement.cancellation_scheduled')).toHaveLength(1);
    expect(await told(sale, 'entitlement.cancellation_scheduled')).toContain('You keep it until 2027-03-10');
    expect((await portal('undo-cancel')).body.data.renewal).toBe('automatic');
    expect(await carry(sale)).toEqual(['never']);
    expect(await told(sale, 'entitlement.cancellation_withdrawn')).toContain('renews automatically on 2027-03-10');
  });

  test('that refuses, or is not there, has the admin told and the entitlement shown as it is', async () => {
    const [refused, orphan] = [await running(), await running()];
    await act(refused, 'cancel-at-period-end');
    await carry(refused, { outcome: 'refused', reason: 'It is locked.' });
    expect(await told(refused, 'subscription.end_refused')).toContain(
      'stopped at the end of its period. It is locked.',
    );
    await act(orphan, 'cancel');
    await deliverOutbox(sidecar, 'billers');
    expect(await told(orphan, 'subscription.end_refused')).toContain('could not be ended. Gatehouse is not connected');
    expect((await refused.entitlement()).renewal).toBe('automatic');
  });

  test("reporting an end that Gatehouse asked for does not undo an admin's reinstatement", async () => {
    const sale = await running();
    await act(sale, 'cancel');
    expect(await carry(sale)).toEqual(['now']);
    await act(sale, 'reinstate');
    await sale.seen('2027-02-20', 'stopped', { deleted_at: noon('2027-02-20') })();
    expect(await stateOf(sale)).toBe('active 2027-03-10');
    expect((await act(sale, 'undo-cancel')).body.error.code).toBe('subscription_ended');
  });

  test('is left alone, and the admin told, when its subscription also pays for something else', async () => {
    const sale = await running();
    await order(plugin, '2027-02-10', { subscriptionRef: sale.ref }).paid();
    await act(sale, 'cancel');
    expect(await told(sale, 'subscription.shared')).toMatch(/left running, because it also pays for PLG-/);
  });

  test('is asked once to stop what auto_renew forbids, be it running already or new', async () => {
    const product = await sidecar.addProduct(COURSE);
    const sales = [subscription(product, '2027-02-10'), subscription(product, '2027-02-10')];
    await sales[0].paid();
    await sidecar.succeed('PUT', `/v1/policies/product/${product.id}`, { renewal: { auto_renew: false } });
    await deliverOutbox(sidecar, 'auto_renew');
    await inTurn(sales[1].paid, sales[1].seen('2027-02-10', 'running'));
    await sidecar.advance();
    for (const sale of sales)
      expect([await carry(sale), (await sale.entitlement()).renewal]).toEqual([['period_end'], 'manual']);
  });
});

describe('as time passes', () => {
  test('fail on day 0, retry on days 3 and 5, suspend on day 7, cancel on day 37, and win back years later', async () => {
    await goTo('2029-01-10');
    const sale = await subscribed(plugin, 2029);
    await govern(sale, { renewal: { grace_days_post_expiry: 0 } });
    const site = sidecar.asSite((await sale.entitlement()).licenses[0]);
    await site.activate();
    await goTo('2029-02-03');
    expect(await told(sale, 'entitlement.renewal_due')).toContain('renews automatically on 2029-02-10');

    const seen = [];
    for (const [on, attempt] of [['02-10', 1], ['02-13', 2], ['02-15', 3], ['02-17', 4], ['03-18'], ['03-19']]) {
      await goTo(`2029-${on}`);
      if (attempt) await inTurn(sale.bill(`2029-${on}`, 'failed', attempt), sale.bill(`2029-${on}`, 'failed', attempt));
      seen.push(`${(await sale.entitlement()).status} ${(await site.check()).body.status}`);
    }
    expect(seen).toEqual([
      ...Array(3).fill('active valid'),
      'suspended expired',
      'suspended expired',
      'cancelled expired',
    ]);
    expect((await site.version()).body.package).toBeFalsy();
    expect((await eventsOf(sale, 'entitlement.payment_failed')).map(({ attempt }) => attempt)).toEqual([1, 2, 3, 4]);
    expect(await told(sale, 'entitlement.payment_failed')).toContain('This was attempt 4.');
    expect(await eventsOf(sale, 'subscription.end_requested')).toMatchObject([{ when: 'now' }]);
    expect(await stateOf(sale)).toBe('non_payment 2029-02-10');

    await sale.seen('2029-03-19', 'stopped', { deleted_at: noon('2029-03-19') })();
    await goTo('2031-01-01');
    await renewal(plugin, (await sale.entitlement()).code, '2031-01-01').paid();
    expect((await site.check()).body).toMatchObject({ status: 'valid', expiration_date: '2032-01-01 12:00:00' });
    expect(await sale.entitlement()).toMatchObject({ status: 'active', renewal: 'manual' });
  });

  test('the wait for cancellation is policy, and one who has paid waits for the admin and is not cancelled', async () => {
    await goTo('2032-01-10');
    const sales = [await subscribed(course, 2032), await subscribed(course, 2032), await subscribed(course, 2032)];
    const [unpaid, paid, reportedLate] = sales;
    await goTo('2032-02-12');
    for (const sale of sales)
      await govern(sale, { payment_recovery: { suspended_to_cancelled_days: 5, auto_reactivate_on_payment: false } });
    await reportedLate.renewal('2032-02-12').paid();
    for (const sale of sales) await sale.bill('2032-02-10', 'exhausted')();
    await paid.renewal('2032-02-12').paid();
    await goTo('2032-02-15');
    expect(await Promise.all(sales.map(stateOf))).toEqual([
      'non_payment 2032-02-10',
      'suspended 2032-03-10',
      'suspended 2032-03-10',
    ]);
    expect(await told(paid, 'entitlement.awaits_reactivation')).toContain('until you resume it');

    await act(paid, 'resume');
    await inTurn(paid.bill('2032-02-12', 'paid'), unpaid.renewal('2032-02-15').paid);
    expect([await stateOf(paid), await stateOf(unpaid)]).toEqual(['active 2032-03-10', 'active 2032-03-10']);
  });

  test('a biller that goes quiet is waited for only so long', async () => {
    await goTo('2033-01-10');
    const sales = [await subscribed(course, 2033), await subscribed(course, 2033), await subscribed(course, 2033)];
    await govern(sales[2], { renewal: { failed_renewal_retries: 50 } });
    await inTurn(sales[1].seen('2033-02-10', 'collecting'), sales[2].bill('2033-04-05', 'failed'));
    const active = [];
    for (const on of ['02-13', '02-14', '02-24', '02-25', '04-11', '04-12']) {
      await goTo(`2033-${on}`);
      active.push((await Promise.all(sales.map(stateOf))).filter((state) => state.startsWith('active')).length);
    }
    expect(active).toEqual([3, 2, 2, 1, 1, 0]);
  });

  test('what is cancelled in the portal expires, lapses, and comes back with a new subscription', async () => {
    await goTo('2034-01-10');
    const sale = await subscribed(course, 2034);
    await (await portalOf(sale))('cancel');
    await sale.seen('2034-02-10', 'stopped', { ended_at: noon('2034-02-10') })();
    const states = [];
    for (const on of ['02-10', '02-11', '03-13']) {
      await goTo(`2034-${on}`);
      states.push(await stateOf(sale));
    }
    await subscription(course, '2034-03-13', { email: sale.email }).paid();
    expect([...states, await stateOf(sale)]).toEqual([
      'active 2034-02-10',
      'expired 2034-02-10',
      'lapsed 2034-02-10',
      'active 2034-04-13',
    ]);
  });

  test('reminders come on the days of the policy, with a link that works before the portal opens', async () => {
    await goTo('2035-01-10');
    const [sale, billed] = [await bought(course, '2035-01-10'), await subscribed(course, 2035)];
    for (const one of [sale, billed])
      await govern(one, {
        renewal: { renewal_reminder_days: [20, 2], early_renewal_days: 1, grace_days_pre_expiry: 2 },
      });
    for (const on of ['01-21', '02-03', '02-08']) await goTo(`2035-${on}`);
    expect(await eventsOf(sale, 'entitlement.renewal_reminder')).toMatchObject([{ days_left: 20 }, { days_left: 2 }]);
    expect(await eventsOf(billed, 'entitlement.renewal_due')).toMatchObject([{ days_left: 2 }]);
    const [, token] = /token=(\S+)/.exec(await told(sale, 'entitlement.renewal_reminder'));
    expect(await sidecar.succeed('POST', '/v1/plugin/renewal-offer', { token })).toMatchObject({
      entitlement_code: sale.code,
    });
    await renewal(course, sale.code, '2035-02-08').paid();
    expect(await told(sale, 'entitlement.renewal_reminder')).toBeUndefined();
  });
});
