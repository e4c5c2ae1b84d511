import { expect, test } from 'vitest';
import { http, licensesPath } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar();
const details = (id) => sidecar.api('GET', licensesPath(`/${id}`));

async function sale() {
  const product = await sidecar.addLicensedProduct({
    variations: [{ id: 15, title: 'Pro License' }],
    settings: { prefix: 'MY-' },
  });
  const order = paidOrder([{ product_id: product.id, variation_id: 15 }]);
  await sidecar.deliver(order);
  const entitlement = async () => (await sidecar.entitlementsOf(order))[0];
  const [license] = (await entitlement()).licenses;
  const site = sidecar.asSite(license);
  const { activation_hash } = (await site.activate()).body;
  const act = (verb, body) => sidecar.api('POST', licensesPath(`/${license.id}/${verb}`), body);
  return {
    product,
    order,
    entitlement,
    license,
    site,
    activation_hash,
    act,
    standing: async () => (await site.check()).body.status,
  };
}

const declined = (message) => ({ status: 423, body: { message } });

test('the details hold the customer, order, product, sites and a working download', async () => {
  const { product, order, license, activation_hash } = await sale();
  const { body } = await details(license.id);
  const shownOrder = {
    id: order.id,
    status: 'paid',
    total_amount: 6010,
    order_items: [{ post_id: product.id, line_total: 4990 }],
  };
  expect(body).toMatchObject({
    license: {
      id: license.id,
      status: 'active',
      activation_count: 1,
      customer: { full_name: 'Zoë Example' },
      product_variant: { variation_title: 'Pro License' },
    },
    downloads: [{ post_id: product.id, product_title: 'My Plugin', variation_titles: ['Pro License'] }],
    order: shownOrder,
    orders: [shownOrder],
    activations: [
      { license_id: license.id, status: 'active', is_local: 0, activation_hash, site: { site_url: 'buyer.example' } },
    ],
    product: { ID: product.id, post_title: 'My Plugin', variants: [{ id: 15 }] },
    subscription: null,
  });
  expect((await http('GET', sidecar.local(body.downloads[0].download_url))).status).toBe(302);
});

test('a new key ends the old key, its links and its hashes at once, and keeps the seats', async () => {
  const { license, site, activation_hash, act } = await sale();
  const link = sidecar.local((await site.version()).body.package);
  const { body } = await act('regenerate-key');
  expect(body).toMatchObject({
    license: { license_key: expect.stringMatching(/^MY-[\da-f]{32}$/) },
    message: 'License key regenerated successfully!',
  });

  expect((await site.check()).body.error_type).toBe('invalid_license');
  expect((await site.check({ license_key: '', activation_hash })).body.error_type).toBe('invalid_activation');
  expect((await http('GET', link)).status).toBe(422);
  expect((await site.check({ license_key: body.license.license_key })).body.status).toBe('valid');
  expect(JSON.stringify(await sidecar.succeed('GET', '/v1/audit-log'))).not.toContain(license.license_key);
});

test('the expiry can be extended, reduced or removed, and the entitlement follows', async () => {
  const { act, entitlement, standing } = await sale();
  for (const [expiration_date, message, expires_at, status] of [
    ['2028-06-15 00:00:00', 'License validity extended!', '2028-06-15T00:00:00.000Z', 'valid'],
    ['2026-01-01 00:00:00', 'License validity reduced!', '2026-01-01T00:00:00.000Z', 'expired'],
    ['lifetime', 'Marked license as lifetime!', null, 'valid'],
    ['2099-01-01', 'License validity reduced!', '2099-01-01T23:59:59.000Z', 'valid'],
  ]) {
    expect((await act('extend-validity', { expiration_date })).body.message).toBe(message);
    expect([(await entitlement()).expires_at, await standing()]).toEqual([expires_at, status]);
  }
  for (const expiration_date of ['2027-02-30 00:00:00', 'soon', 5, undefined]) {
    expect(await act('extend-validity', { expiration_date })).toMatchObject(declined('Invalid expiration date!'));
  }
});

test.each(['disabled', 'expired'])(
  'a licence marked %s stays so through order edits, until it is extended',
  async (status) => {
    const { act, order, standing, site } = await sale();
    expect((await act('update_status', { status })).body).toMatchObject({
      license: { status },
      message: 'License status has been updated successfully!',
    });
    await sidecar.deliver({
      ...order,
      billing: { email: 'new@example.com' },
      date_modified_gmt: '2026-12-21T10:13:50',
    });
    expect([await standing(), (await site.version()).body.package]).toEqual([
      status === 'disabled' ? 'invalid' : status,
      '',
    ]);

    expect((await act('extend-validity', { expiration_date: '2030-01-01 00:00:00' })).body.license.status).toBe(
      'active',
    );
    expect(await standing()).toBe('valid');
  },
);

test('disabling cancels the entitlement, and activating reinstates it', async () => {
  const { act, entitlement, standing } = await sale();
  await act('update_status', { status: 'disabled' });
  expect(await entitlement()).toMatchObject({ status: 'cancelled', cancel_reason: 'admin' });
  expect(await act('update_status', { status: 'inactive' })).toMatchObject(declined('Invalid status!'));
  await act('update_status', { status: 'active' });
  expect([(await entitlement()).status, await standing()]).toEqual(['active', 'valid']);
});

test('an admin changes the limit, and adds and removes sites within it', async () => {
  const [{ act, license, standing }, other] = [await sale(), await sale()];
  const add = (url) => act('activate_site', { id: license.id, url });
  expect(await add('https://my-client-site.com')).toMatchObject(declined(expect.stringContaining('activation limit')));
  expect((await act('update_limit', { limit: '10' })).body).toMatchObject({
    license: { limit: 10 },
    message: 'License limit has been updated successfully!',
  });
  expect((await add('https://my-client-site.com')).body).toEqual({ message: 'Site has been activated successfully!' });
  expect((await add('not a site')).status).toBe(423);
  expect((await act('activate_site', { id: other.license.id, url: 'a.example' })).status).toBe(423);

  await act('update_limit', { limit: 1 });
  expect(await standing()).toBe('valid');
  expect((await act('update_limit', { limit: 'unlimited' })).body.license.limit).toBe(0);
  for (const limit of [-1, 'many', '', undefined])
    expect((await act('update_limit', { limit })).body.errors).toHaveProperty('limit');

  const firstSiteOf = async ({ id }) => (await details(id)).body.activations[0].id;
  expect((await act('deactivate_site', { activation_id: await firstSiteOf(other.license) })).status).toBe(423);
  const removal = await act('deactivate_site', { id: license.license_key, activation_id: await firstSiteOf(license) });
  expect(removal.body).toEqual({ message: 'Site has been deactivated successfully!' });
  expect([await standing(), await other.standing()]).toEqual(['invalid', 'valid']);
});

test('a deleted licence is gone, and its order does not give a new one', async () => {
  const { license, order, entitlement, act, standing } = await sale();
  expect((await sidecar.api('DELETE', licensesPath(`/${license.id}/delete`))).body).toEqual({
    message: 'License deleted successfully!',
  });
  await sidecar.deliver({ ...order, status: 'completed' });
  expect([await entitlement(), await standing()]).toMatchObject([{ status: 'cancelled', licenses: [] }, 'invalid']);

  const data = { message: 'License not found', buttonText: 'Back to License List', route: '/licenses' };
  for (const { status, body } of [await details(license.id), await act('update_limit', { limit: 1 })]) {
    expect({ status, body }).toEqual({ status: 404, body: { data, code: 'fluent_cart_entity_not_found' } });
  }
});
