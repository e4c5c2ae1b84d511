import { describe, expect, test } from 'vitest';
import { MAX_FEES } from '../../shared/pricing/fees.ts';
import { ruleFeesFor } from '../../sidecar/modules/fees/index.ts';
import { addRules, flatFee, HANDLING, processingBy, REMOTE_AREA, SMALL_ORDER } from '../support/fees.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser } from '../support/spine.ts';

const sidecar = useSidecar();
const PATH = '/v1/fee-rules';

const preview = (cart) => sidecar.succeed('POST', `${PATH}/preview`, { currency: 'USD', subtotal: 10000, ...cart });
const totalsOf = (carts) => Promise.all(carts.map(async (cart) => (await preview(cart)).fee_total));
const totalsAt = (subtotals, cart) => totalsOf(subtotals.map((subtotal) => ({ subtotal, ...cart })));
const matched = async (cart) => (await preview(cart)).rules.filter((rule) => rule.matched).map(({ key }) => key);

describe("FluentCart's examples", () => {
  test('5.00 on an order under 25.00', async () => {
    await addRules(sidecar, SMALL_ORDER);
    expect(await totalsAt([0, 1, 2499, 2500])).toEqual([0, 500, 500, 0]);
  });

  test('a taxable 2.9% for Stripe, rounded half up', async () => {
    const [{ id }] = await addRules(sidecar, processingBy('stripe'));
    expect(await totalsAt([0, 17, 18, 499, 500, 10000], { payment_method: 'stripe' })).toEqual([0, 0, 1, 14, 15, 290]);
    expect(await totalsOf([{ payment_method: 'paypal' }, {}])).toEqual([0, 0]);
    const cart = { currency: 'USD', subtotal: 10000n, discount: 0n, items: [], payment_method: 'stripe' };
    expect(await ruleFeesFor(sidecar.data.read(), cart)).toEqual([
      {
        ...{ key: 'processing', label: 'Processing Fee (2.9%)', amount: 290, taxable: true },
        ...{ source: 'gatehouse-rules', meta: { rule_id: id } },
      },
    ]);
  });

  test('15.00 to Alaska, Hawaii and Puerto Rico', async () => {
    await addRules(sidecar, REMOTE_AREA);
    const states = ['AK', 'hi', 'US-PR', 'CA', ''].map((state) => ({ country: 'US', state }));
    expect(await totalsOf([...states, { country: 'BR', state: 'PR' }, {}])).toEqual([1500, 1500, 1500, 0, 0, 0, 0]);
  });

  test('handling in three tiers, and free from 100.00', async () => {
    await addRules(sidecar, HANDLING);
    expect(await totalsAt([0, 1, 1999, 2000, 4999, 5000, 9999, 10000])).toEqual([0, 500, 500, 300, 300, 100, 100, 0]);
  });
});

describe('amounts', () => {
  test('the minimum and maximum bound a fee, but leave a free tier free', async () => {
    const tiers = [{ from: 100, percent: 10, amount: 30 }, { from: 50000 }];
    await addRules(sidecar, flatFee('bounded', 1, { charge: { type: 'tiered', tiers }, minimum: 100, maximum: 900 }));
    expect(await totalsAt([99, 100, 710, 8690, 49999, 50000])).toEqual([0, 100, 101, 899, 900, 0]);
  });

  test('a rule holds in its own currency only, and discounts count when it says so', async () => {
    const charge = { type: 'percent', percent: '2.9' };
    await addRules(
      sidecar,
      flatFee('yen', 1, { currency: 'jpy', charge }),
      flatFee('dinar', 1, { currency: 'KWD', charge, after_discounts: true }),
    );
    const carts = ['JPY', 'KWD', 'USD'].map((currency) => ({ currency, subtotal: 1500, discount: 500 }));
    const answers = await Promise.all(carts.map(preview));
    expect(answers.map(({ rules }) => rules.map(({ reasons }) => reasons[0].message))).toEqual([
      ['On 1500 JPY it comes to 44 JPY.', 'It is for KWD, not JPY.'],
      ['It is for JPY, not KWD.', 'On 1.000 KWD it comes to 0.029 KWD.'],
      ['It is for JPY, not USD.', 'It is for KWD, not USD.'],
    ]);
    expect(answers.map(({ fee_total }) => fee_total)).toEqual([44, 29, 0]);
  });

  test('a percentage is rounded like any typed one', async () => {
    const rules = ['2.555', '2.556'].map((percent, at) =>
      flatFee(`p${at}`, 1, { charge: { type: 'percent', percent } }),
    );
    expect((await addRules(sidecar, ...rules)).map(({ charge }) => charge.percent)).toEqual(['2.55', '2.56']);
  });
});

describe('conditions', () => {
  const when = (key, conditions) => flatFee(key, 100, { conditions });

  test('an exclusion waits for the buyer to choose', async () => {
    await addRules(
      sidecar,
      when('not_bank', { payment_method: { not_in: ['bacs'] } }),
      when('mainland', { location: { in: ['us'], not_in: ['US-HI'] } }),
      when('abroad', { location: { not_in: ['US'] } }),
    );
    expect(await matched({})).toEqual([]);
    expect(await matched({ payment_method: 'bacs', country: 'US', state: 'HI' })).toEqual([]);
    expect(await matched({ payment_method: 'card', country: 'US', state: 'NY' })).toEqual(['not_bank', 'mainland']);
    expect(await matched({ country: 'DE' })).toEqual(['abroad']);
  });

  test('a product stands for all its variations, unless one is named', async () => {
    await addRules(
      sidecar,
      when('any', { product: { in: [{ product_id: 7 }] } }),
      when('one', { product: { in: [{ variation_id: 2, product_id: 7 }] } }),
      when('without', { product: { not_in: [{ product_id: 7 }] } }),
    );
    expect(await matched({ items: [{ product_id: 8 }, { product_id: 7, variation_id: 2 }] })).toEqual(['any', 'one']);
    expect(await matched({ items: [{ product_id: 7, variation_id: 3 }] })).toEqual(['any']);
    expect(await matched({ items: [{ product_id: 77 }] })).toEqual(['without']);
  });

  test('a customer is named by address, account or organization, and shares what the organization holds', async () => {
    const { id: organization_id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Agency' });
    await sidecar.succeed('POST', `/v1/organizations/${organization_id}/members`, { email: 'staff@example.com' });
    const { id: product_id } = await sidecar.addProduct({ class: 'EDU' });
    const { code } = await sidecar.succeed('POST', '/v1/entitlements', { class: 'EDU', product_id, organization_id });
    await addRules(
      sidecar,
      when('named', { customer: { in: [{ email: 'Ann@example.com' }, { user_id: 9 }, { organization_id }] } }),
      when('students', { membership: { in: [{ class: 'EDU' }] } }),
    );
    expect(await matched({ email: 'ANN@example.com' })).toEqual(['named']);
    expect(await matched({ user_id: 9 })).toEqual(['named']);
    expect(await matched({ email: 'staff@example.com' })).toEqual(['named', 'students']);
    expect(await matched({ email: 'other@example.com', user_id: 10 })).toEqual([]);
    await sidecar.succeed('POST', `/v1/entitlements/${code}/suspend`, {});
    expect(await matched({ email: 'staff@example.com' })).toEqual(['named']);
  });

  test('a member is one through the grace days, and no longer', async () => {
    const { id: product_id } = await sidecar.addLicensedProduct();
    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { renewal: { grace_days_post_expiry: 3 } });
    await sidecar.issue(product_id, { email: 'member@example.com', expiration_date: '2027-01-10 00:00:00' });
    await addRules(
      sidecar,
      when('members', { membership: { in: [{ product_id }] } }),
      when('others', { membership: { not_in: [{ product_id }] } }),
    );
    expect([await matched({}), await matched({ email: 'guest@example.com' })]).toEqual([['others'], ['others']]);
    await sidecar.setClock('2027-01-13T00:00:00Z');
    expect(await matched({ email: 'member@example.com' })).toEqual(['members']);
    await sidecar.setClock('2027-01-13T00:00:01Z');
    expect(await matched({ email: 'member@example.com' })).toEqual(['others']);
  });

  test("an account holds what it bought while signed in, and the plugin's tariff names nobody", async () => {
    const { id: product_id } = await sidecar.addProduct({ class: 'ORD' });
    await sidecar.deliver(paidOrder([{ product_id }], { customer_id: 41 }));
    await addRules(
      sidecar,
      when('buyers', { membership: { in: [{ product_id }] }, customer: { not_in: [{ email: 'ann@example.com' }] } }),
    );
    const plugin = asUser(sidecar, { id: 0, capabilities: ['gatehouse_plugin_write'] });
    const tariff = async (user) => (await plugin('POST', '/v1/plugin/fee-tariff', { user })).body.data;
    expect(await tariff({ id: 41, email: null })).toMatchObject([{ fee: { key: 'buyers' }, tests: [] }]);
    expect([await tariff({ id: 42, email: null }), await tariff(null)]).toEqual([[], []]);
  });

  test('the preview gives every reason, also for a rule that is off', async () => {
    const conditions = {
      subtotal: { below: 2500 },
      payment_method: { in: ['stripe'] },
      location: { not_in: ['US-AK'] },
      product: { not_in: [{ product_id: 7 }] },
      membership: { in: [{ class: 'SVC' }] },
    };
    await addRules(sidecar, flatFee('all', 100, { conditions, minimum: 150, enabled: false }));
    const [verdict] = (await preview({ country: 'US', state: 'AK' })).rules;
    expect(verdict).toMatchObject({ matched: false, fee: null });
    expect(verdict.reasons.map(Object.values)).toEqual([
      ['enabled', false, 'It is switched off.'],
      ['subtotal', false, 'The subtotal of 100.00 USD is not below 25.00 USD.'],
      ['payment_method', false, 'The cart has no payment method yet.'],
      ['location', false, 'US-AK is excluded.'],
      ['product', true, 'The cart has no product that is excluded.'],
      ['membership', false, 'The customer has access to nothing that is listed.'],
      ['charge', true, 'On 100.00 USD it comes to 1.00 USD, raised to the minimum of 1.50 USD.'],
    ]);
  });
});

describe('managing rules', () => {
  test('a rule is edited, switched and deleted, and each change is audited', async () => {
    const [rule] = await addRules(sidecar, { ...SMALL_ORDER, taxable: true, maximum: 400 });
    const path = `${PATH}/${rule.id}`;
    const edited = await sidecar.succeed('PATCH', path, { label: 'Packing', maximum: null });
    expect(edited).toEqual({ ...rule, label: 'Packing', maximum: null });
    expect([await sidecar.succeed('GET', path), await sidecar.succeed('GET', PATH)]).toEqual([edited, [edited]]);

    const fees = () => ruleFeesFor(sidecar.data.read(), { currency: 'USD', subtotal: 100n, discount: 0n, items: [] });
    await sidecar.succeed('POST', `${path}/disable`);
    await sidecar.succeed('POST', `${path}/disable`);
    expect(await fees()).toEqual([]);
    await sidecar.succeed('POST', `${path}/enable`);
    expect(await fees()).toMatchObject([{ label: 'Packing', amount: 500 }]);
    await sidecar.succeed('DELETE', path);
    expect((await sidecar.api('GET', path)).status).toBe(404);

    const log = await sidecar.db
      .selectFrom('gh_audit_log')
      .selectAll()
      .where('subject', '=', `fee_rule:${rule.id}`)
      .orderBy('id')
      .execute();
    expect(log.map(({ action }) => action.split('.')[1]).join()).toBe('created,updated,updated,updated,deleted');
    expect(JSON.parse(log[2].details)).toEqual({ changes: [{ field: 'enabled', from: true, to: false }] });
  });

  test.each([
    [{ key: 'Taken!' }, 'key is taken by another fee rule.'],
    [{ charge: { type: 'other' } }, 'charge.type must be one of fixed, percent, tiered.'],
    [{ charge: { type: 'fixed', amount: 4.5 } }, 'charge.amount must be a whole number.'],
    [{ charge: { type: 'fixed', amount: -1 } }, 'charge.amount must be at least 1.'],
    [{ charge: { type: 'percent', percent: '101' } }, 'charge.percent must be at most 100.'],
    [{ charge: { type: 'percent', percent: '0.004' } }, 'charge.percent must be at least 0.01.'],
    [{ charge: { type: 'tiered', tiers: [{ from: 5 }, { from: 5 }] } }, 'charge.tiers must rise by from.'],
    [{ minimum: 200, maximum: 100 }, 'maximum must be at least the minimum.'],
    [{ conditions: { subtotal: { from: 5, below: 5 } } }, 'conditions.subtotal.below must be more than from.'],
    [{ conditions: { location: {} } }, 'conditions.location must have in or not_in.'],
    [{ conditions: { location: { in: [] } } }, 'conditions.location.in must not be empty.'],
    [{ conditions: { location: { in: ['Alaska'] } } }, 'conditions.location.in.0 must be a country like US'],
    [
      { conditions: { membership: { in: [{ variation_id: 1 }] } } },
      'in.0 must have one of product_id, class, plan_id.',
    ],
    [{ conditions: { customer: { in: [{}] } } }, 'in.0 must have one of email, user_id, organization_id.'],
    [{ conditions: { country: ['US'] } }, 'conditions.country is not a known field.'],
  ])('%j is refused, and changes nothing', async (fields, message) => {
    const rules = await addRules(sidecar, flatFee('taken', 1), flatFee('mine', 1));
    const created = await sidecar.api('POST', PATH, flatFee('new', 1, fields));
    const edited = await sidecar.api('PATCH', `${PATH}/${rules[1].id}`, fields);
    for (const { status, body } of [created, edited]) {
      expect([status, body.error.message]).toEqual([422, expect.stringContaining(message)]);
    }
    expect(await sidecar.succeed('GET', PATH)).toEqual(rules.toReversed());
  });

  test('there are no more rules than a cart can have fees', async () => {
    await addRules(sidecar, ...Array.from({ length: MAX_FEES }, (_, index) => flatFee(`fee${index}`, 1)));
    expect((await sidecar.api('POST', PATH, SMALL_ORDER)).body.error.code).toBe('too_many_fee_rules');
  });

  test('reading and previewing take pricing:read, and writing takes pricing:write', async () => {
    async function statuses(scope) {
      const headers = { Authorization: `Bearer ${(await sidecar.newKey(scope)).key}` };
      const answers = await Promise.all([
        sidecar.api('GET', PATH, undefined, headers),
        sidecar.api('POST', `${PATH}/preview`, { currency: 'USD', subtotal: 1 }, headers),
        sidecar.api('DELETE', `${PATH}/999999`, undefined, headers),
        sidecar.api('POST', '/v1/plugin/fee-tariff', { user: null }, headers),
      ]);
      return answers.map(({ status }) => status);
    }
    expect(await statuses('orders:write')).toEqual([403, 403, 403, 403]);
    expect(await statuses('pricing:read')).toEqual([200, 200, 403, 403]);
    expect(await statuses('pricing:write')).toEqual([200, 200, 404, 403]);
  });
});
