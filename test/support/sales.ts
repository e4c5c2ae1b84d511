import { importEntitlements } from '../../sidecar/modules/entitlements/index.ts';
import { randomHex } from '../../sidecar/platform/crypto.ts';
import { licensesPath } from './client.ts';
import { linkedLine, paidOrder } from './orders.ts';

let reportsMade = 0;
/** Later than every time that it gave before. */
export const nextReportTime = () => new Date(Date.UTC(2026, 11, 21, 12, 0, ++reportsMade)).toISOString();

/** What buyers and admins do with licences that WooCommerce sells. */
export function salesOf(sidecar) {
  const current = ({ id }) => sidecar.succeed('GET', `/v1/licenses/${id}`);
  const licensesOf = async (order) => (await sidecar.entitlementsOf(order)).flatMap(({ licenses }) => licenses);

  async function report(order, fields) {
    await sidecar.deliver({ ...order, date_modified_gmt: nextReportTime(), ...fields });
    return order;
  }
  const pay = (line, day) => report(paidOrder([line], { date_paid_gmt: `${day}T12:00:00` }));

  return {
    current,
    licensesOf,
    report,
    pay,
    expiryOf: async (license) => (await current(license)).expiration_date?.slice(0, 10) ?? 'never',
    async buy(product, day, line = {}) {
      const order = await pay({ product_id: product.id, variation_id: product.variations[0].id, ...line }, day);
      const licenses = await licensesOf(order);
      return { order, licenses, license: licenses[0] };
    },
    renew: (license, day, fields) => pay(linkedLine('renewal', license, fields), day),
    upgrade: (license, variation_id, day, fields) =>
      pay(linkedLine('upgrade', license, { variation_id, ...fields }), day),
    refund: (order) => report(order, { status: 'refunded' }),
    act: ({ id }, verb, body) => sidecar.succeed('POST', licensesPath(`/${id}/${verb}`), body),
    offer: (kind, { license_key }) => sidecar.succeed('POST', '/v1/plugin/license-offer', { kind, license_key }),
    eventsOf: async (type, { id }) =>
      (await sidecar.events(type)).filter((data) => (data.license?.id ?? data.license_id) === id),

    /** Stores a licence as an import leaves it: on an entitlement that names an order and no line. */
    async addImported({ order_ref, expires_at, ...fields }) {
      const { insertId } = await sidecar.data.change('test', async (change) => {
        const { product_id, variation_id, customer_id = null } = fields;
        const shared = { product_id, variation_id, customer_id, expires_at: new Date(expires_at) };
        const [entitlement_id] = await importEntitlements(change, [
          { ...shared, class: 'PLG', title: 'Imported', order_ref, starts_at: new Date(0), isCancelled: false },
        ]);
        const usual = { license_key: randomHex(16), status: 'inactive', activation_limit: 3, activation_count: 0 };
        return change.db
          .insertInto('gh_licenses')
          .values({ ...shared, ...usual, ...fields, entitlement_id, created_at: change.now, updated_at: change.now })
          .executeTakeFirst();
      });
      return current({ id: insertId });
    },
  };
}
