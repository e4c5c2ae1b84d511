import { licenseProvisioner } from '../../sidecar/modules/licensing/index.ts';
import { recordBill, recordOrder, recordSubscription } from '../../sidecar/modules/orders/index.ts';
import { renewalProvisioners } from '../../sidecar/modules/renewals/index.ts';

export const provisioners = [licenseProvisioner, ...renewalProvisioners];

const MONTH = { unit: 'month', value: 1 };
export const noon = (day) => new Date(`${day}T12:00:00Z`);

let lastId = 0;

/** What a biller reports, in the form that every adapter gives it. Each report is a function that delivers it. */
export function billerOf(sidecar) {
  const report = (record, snapshot) => () =>
    sidecar.data.change('test', (change) => record(change, provisioners, snapshot));

  function order(product, day, { email = `buyer${++lastId}@example.com`, ...line } = {}) {
    const usual = { id: '1', productId: product.id, variationId: 1, title: product.title, quantity: 1, total: 4900n };
    const snapshot = {
      ref: `acme:in_${++lastId}`,
      state: 'paid',
      seenAt: noon(day),
      paidAt: noon(day),
      buyer: { email },
      currency: 'USD',
      total: 4900n,
      lines: [{ ...usual, isRefunded: false, ...line }],
    };
    return {
      ref: snapshot.ref,
      email,
      paid: report(recordOrder, snapshot),
      refunded: report(recordOrder, { ...snapshot, state: 'refunded' }),
      entitlement: async () => (await sidecar.succeed('GET', `/v1/entitlements?order=${snapshot.ref}`))[0],
    };
  }

  function subscription(product, day, line = {}) {
    const ref = `acme:sub_${++lastId}`;
    const terms = { subscriptionRef: ref, period: MONTH, ...line };
    const first = order(product, day, terms);
    const usual = { ref, order_ref: first.ref, billing_interval: 'month', next_billing_at: null, ended_at: null };
    const continues = { kind: 'renewal', of: { orderRef: first.ref, variationId: 1 } };
    return {
      ...first,
      ref,
      order: first.ref,
      seen: (on, state, fields) =>
        report(recordSubscription, { ...usual, state, status: state, seen_at: noon(on), ...fields }),
      bill: (on, state, attempt = 1, bill = 'a') =>
        report(recordBill, { subscription_ref: ref, ref: `${ref}_${bill}`, state, attempt, at: noon(on) }),
      renewal: (on) => order(product, on, { ...terms, email: first.email, continues }),
    };
  }

  return {
    order,
    subscription,
    /** A payment through a renewal link. */
    renewal: (product, code, day, { kind = 'renewal', ...line } = {}) =>
      order(product, day, { continues: { kind, of: { code } }, ...line }),
  };
}

export async function inTurn(...reports) {
  for (const deliver of reports) await deliver();
}
