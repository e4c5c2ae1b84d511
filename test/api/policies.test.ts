import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar();
const [organizations, products, entitlements] = [[], [], []];

const put = (place, body) => sidecar.succeed('PUT', `/v1/policies/${place}`, body);
const policiesOf = ({ code }) => sidecar.succeed('GET', `/v1/entitlements/${code}/policies`);

beforeAll(async () => {
  for (const name of ['Acme', 'Other'])
    organizations.push(await sidecar.succeed('POST', '/v1/organizations', { name }));
  for (const name of ['SVC', 'EDU']) products.push(await sidecar.addProduct({ class: name }));
  for (const { id: organization_id } of organizations) {
    for (const product of products) {
      const fields = { class: product.class, product_id: product.id, organization_id };
      entitlements.push(await sidecar.succeed('POST', '/v1/entitlements', fields));
    }
  }
});

test("an organization's 24 months beat the global 12, until a lower level speaks or it inherits again", async () => {
  const [service, , others] = entitlements;
  const months = async (entitlement) => (await policiesOf(entitlement)).credit.expiration_months;
  const setMonths = (place, expiration_months) => put(place, { credit: { expiration_months } });
  expect(await months(service)).toMatchObject({ value: 12, level: 'default', overrides: [] });

  await setMonths('global', 12);
  await setMonths(`organization/${service.organization_id}`, 24);
  expect(await months(service)).toEqual({
    field: 'credit.expiration_months',
    value: 24,
    level: 'organization',
    overrides: [
      { value: 12, level: 'global' },
      { value: 12, level: 'default' },
    ],
  });
  expect(await months(others)).toMatchObject({ value: 12, level: 'global' });

  await setMonths(`product/${service.product_id}`, 6);
  expect(await months(service)).toMatchObject({ value: 6, level: 'product' });
  await setMonths(`entitlement/${service.code.toLowerCase()}`, 0);
  expect(await months(service)).toMatchObject({ value: 0, level: 'entitlement' });
  await setMonths(`entitlement/${service.code}`, null);
  await put(`product/${service.product_id}`, { credit: null });
  expect(await months(service)).toMatchObject({ value: 24, level: 'organization' });
});

test("a product's 60-day cooldown gives way to one entitlement's 90, field by field", async () => {
  const [service, , sibling] = entitlements;
  await put(`product/${service.product_id}`, { tier_change: { cooldown_days: 60, timing: 'next_cycle' } });
  await put(`entitlement/${service.code}`, { tier_change: { cooldown_days: 90 }, notification: { channels: [] } });
  expect(await policiesOf(service)).toMatchObject({
    tier_change: { cooldown_days: { value: 90 }, timing: { value: 'next_cycle', level: 'product' } },
    notification: { channels: { value: [], level: 'entitlement' } },
  });
  expect((await policiesOf(sibling)).tier_change.cooldown_days.value).toBe(60);
});

test("a class's own refund window beats the global one, and returns when its override is removed", async () => {
  await put('global', { refund: { refund_window_days: 45 } });
  const windowOf = async (name) =>
    (await sidecar.succeed('GET', `/v1/policies/class/${name}`)).refund.refund_window_days;
  expect(await windowOf('SVC')).toMatchObject({ value: 0, level: 'class' });
  expect(await windowOf('PLG')).toMatchObject({ value: 45, level: 'global' });
  await put('class/EDU', { refund: { refund_window_days: 14 } });
  expect(await windowOf('EDU')).toMatchObject({ value: 14, level: 'class' });
  await put('class/EDU', { refund: { refund_window_days: null } });
  expect(await windowOf('EDU')).toMatchObject({ value: 7, level: 'class' });
});

test.each([
  [{ trial: { duration_days: 0 } }, 'trial.duration_days must be at least 1.'],
  [{ trial: { enabled: 'yes' } }, 'trial.enabled must be a boolean.'],
  [{ trial: { days: 3 } }, 'trial.days is not a known field.'],
  [{ trials: {} }, 'trials is not a known field.'],
  [{ refund: { auto_refund_max: '1,5' } }, 'refund.auto_refund_max must be an amount like "100.00".'],
  [{ sla: { priority_levels: [] } }, 'sla.priority_levels must not be empty.'],
  [{ notification: { channels: ['fax'] } }, 'notification.channels.0 must be one of email, portal, sms, whatsapp.'],
])('%j is refused, and nothing beside it is saved', async (bad, message) => {
  const answer = await sidecar.api('PUT', '/v1/policies/global', { credit: { consumption_order: 'lifo' }, ...bad });
  expect([answer.status, answer.body.error.message]).toEqual([422, message]);
  expect((await sidecar.succeed('GET', '/v1/policies/global')).credit.consumption_order.level).toBe('default');
});

test.each([
  ['organization/999', 404],
  ['product/999', 404],
  ['entitlement/SVC-0', 404],
  ['class/XYZ', 422],
])('nothing can be set for %s', async (place, status) => {
  expect((await sidecar.api('PUT', `/v1/policies/${place}`, { trial: { enabled: false } })).status).toBe(status);
});

test('the definitions describe each field for a screen', async () => {
  const { refund, ...others } = await sidecar.succeed('GET', '/v1/policies');
  expect(Object.keys(others)).toHaveLength(9);
  expect(refund.refund_window_days).toMatchObject({
    default: 30,
    class_defaults: { SVC: 0, EDU: 7 },
    schema: { type: 'integer', minimum: 0 },
  });
});

test('a preview names exactly the entitlements and values that saving then changes', async () => {
  const places = [
    'global',
    ...products.flatMap((product) => [`class/${product.class}`, `product/${product.id}`]),
    `organization/${organizations[0].id}`,
    `entitlement/${entitlements[0].code}`,
  ];
  const edit = fc.record({
    place: fc.constantFrom(...places),
    refund_window_days: fc.constantFrom(null, 0, 7, 30),
    channels: fc.constantFrom(null, [], ['portal', 'email'], ['email']),
  });
  async function snapshot() {
    const all = await Promise.all(entitlements.toReversed().map(policiesOf));
    return all.map(({ notification, refund }) => [notification.channels, refund.refund_window_days]);
  }

  for (const { place, refund_window_days, channels } of fc.sample(edit, { seed: 1, numRuns: 30 })) {
    const body = { refund: { refund_window_days }, notification: { channels } };
    const preview = (await sidecar.api('POST', `/v1/policies/${place}/preview`, body)).body;
    const before = await snapshot();
    await put(place, body);
    const changed = (await snapshot()).flatMap((fields, index) => {
      const changes = fields
        .map(({ field, value }, position) => ({ field, from: before[index][position].value, to: value }))
        .filter(({ from, to }) => JSON.stringify(from) !== JSON.stringify(to));
      return changes.length > 0 ? { code: entitlements.toReversed()[index].code, changes } : [];
    });
    expect(preview).toMatchObject({ total: changed.length, data: changed });
  }
  expect((await sidecar.api('POST', '/v1/policies/global/preview', {})).body).toMatchObject({ total: 0, data: [] });
});
