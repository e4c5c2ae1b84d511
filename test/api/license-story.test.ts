import { expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2026-04-30T12:00:00Z', options: { timezone_string: 'Asia/Tokyo' } });

async function buy(product, paidAt) {
  await sidecar.setClock(`${paidAt}Z`);
  const order = paidOrder([{ product_id: product.id }], { date_paid_gmt: paidAt, date_modified_gmt: paidAt });
  await sidecar.deliver(order);
  return (await sidecar.entitlementsOf(order))[0];
}

test('a one-year licence is bought, runs through its grace period and lapses', async () => {
  const product = await sidecar.addLicensedProduct({ url: 'https://store.example/my-plugin' });
  const entitlement = await buy(product, '2026-04-30T12:00:00');
  expect(entitlement).toMatchObject({ code: 'PLG-2026040001', expires_at: '2027-04-30T12:00:00.000Z' });
  expect((await buy(product, '2026-04-30T14:59:59')).code).toBe('PLG-2026040002');
  // It is May in Tokyo.
  expect((await buy(product, '2026-04-30T15:00:00')).code).toBe('PLG-2026050001');

  const [license] = entitlement.licenses;
  const site = sidecar.asSite(license);
  const listed = async () => (await sidecar.succeed('GET', `/v1/entitlements/${entitlement.code}`)).licenses[0].status;
  await site.activate();
  expect(await listed()).toBe('active');

  await sidecar.setClock('2027-05-15T12:00:00Z');
  expect((await site.check()).body).toMatchObject({
    status: 'valid',
    is_expired: false,
    expiration_date: '2027-04-30 12:00:00',
  });
  expect((await site.activate({ site_url: 'staging.buyer.example' })).status).toBe(200);
  const link = sidecar.local((await site.version()).body.package);
  expect((await http('GET', link)).status).toBe(302);
  expect(await listed()).toBe('expired');

  await sidecar.setClock('2027-05-15T12:00:01Z');
  expect(await site.check()).toMatchObject({
    status: 200,
    body: {
      status: 'expired',
      is_expired: true,
      renew_url: `https://store.example/?fluent-cart=renew_license&license_key=${site.parameters.license_key}`,
    },
  });
  expect((await site.version()).body).toMatchObject({ new_version: '1.1.0', license_status: 'expired', package: '' });
  expect((await http('GET', link)).body.error_type).toBe('expired_license');
  expect((await site.activate()).body.error_type).toBe('license_expired');

  await sidecar.succeed('PUT', '/v1/settings/licensing', { grace_period_days: 30 });
  expect((await site.check()).body.status).toBe('valid');
  await sidecar.succeed('PUT', '/v1/settings/licensing', { grace_period_days: 0 });
  expect((await site.deactivate()).body).toMatchObject({ status: 'deactivated', activations_count: 0 });
});

test('a download link lasts 48 hours, and the address that it leads to five minutes', async () => {
  const site = sidecar.asSite(await sidecar.issue((await sidecar.addLicensedProduct()).id, { expiration_date: null }));
  await sidecar.setClock('2028-01-01T00:00:00Z');
  const link = sidecar.local((await site.version()).body.package);

  await sidecar.setClock('2028-01-02T23:59:59Z');
  const file = sidecar.local((await http('GET', link)).headers.get('location'));
  await sidecar.setClock('2028-01-03T00:00:00Z');
  expect(await http('GET', link)).toMatchObject({ status: 422, body: { error_type: 'invalid_package_data' } });
  expect((await http('GET', file)).status).toBe(200);
  await sidecar.setClock('2028-01-03T00:05:00Z');
  expect((await http('GET', file)).status).toBe(422);
});
