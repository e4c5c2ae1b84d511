import { expect } from 'vitest';
import { useSidecar } from './sidecar.ts';
import { deliverOutbox } from './spine.ts';

let buyers = 0;
export const newEmail = () => `subscriber${++buyers}@example.com`;

export const dayOf = (instant) => instant?.slice(0, 10);

/** What a seller does about subscriptions, for a client with `api` and `succeed`. */
export function billingCalls(client) {
  const path = ({ id }, rest = '') => `/v1/subscriptions/${id}${rest}`;
  const price = async (amount, more) =>
    (await client.succeed('POST', '/v1/prices', { amount, currency: 'USD', interval: 'month', ...more })).id;
  const order = (priceId, more) => ({
    price: priceId,
    email: newEmail(),
    gateway: 'test',
    payment_method: 'ok',
    ...more,
  });
  const invoices = (subscription) => client.succeed('GET', path(subscription, '/invoices?limit=200'));
  const preview = (subscription, wish) => client.succeed('POST', path(subscription, '/preview'), wish);
  return {
    path,
    price,
    order,
    invoices,
    preview,
    subscribe: (priceId, more) => client.succeed('POST', '/v1/subscriptions', order(priceId, more)),
    show: (subscription) => client.succeed('GET', path(subscription)),
    act: (subscription, verb, body) => client.succeed('POST', path(subscription, `/${verb}`), body),
    edit: (subscription, body) => client.succeed('PUT', path(subscription), body),
    paid: async (subscription) =>
      (await invoices(subscription)).filter(({ paid_at }) => paid_at).map(({ amount_paid }) => amount_paid),
    credit: (subscription, amount, more) =>
      client.succeed('POST', path(subscription, '/subscription_balance_entries'), {
        type: 'CREDIT',
        amount,
        currency: 'USD',
        ...more,
      }),
    entitlement: async (subscription) =>
      client.succeed('GET', `/v1/entitlements/${(await client.succeed('GET', path(subscription))).entitlement}`),
    setPolicy: ({ entitlement }, policy) => client.succeed('PUT', `/v1/policies/entitlement/${entitlement}`, policy),
    /** Previews and applies. Gives the preview. */
    async changePlan(subscription, wish) {
      const shown = await preview(subscription, wish);
      await client.succeed('POST', path(subscription), { previewId: shown.id });
      return shown;
    },
  };
}

/** A sidecar on which each test is a story in a year of its own. */
export function useBilling(options) {
  const sidecar = useSidecar(options);
  let year = 0;
  const instant = (day) =>
    day.length === 5 ? `${year}-${day}T12:00:00.000Z` : day.length === 11 ? `${year}-${day}:00.000Z` : day;

  async function on(day) {
    await sidecar.advance(day && instant(day));
    for (const kind of ['order_refunds', 'billers', 'subscription_ends']) await deliverOutbox(sidecar, kind);
    await sidecar.advance();
  }

  return {
    sidecar,
    ...billingCalls(sidecar),
    /** Like `04-16`, `04-16T08:00` or a whole instant. */
    instant,
    on,
    /** Earlier stories' subscriptions are billed no further. */
    async begin(day = '04-01') {
      await sidecar.db.updateTable('gh_subscriptions').set({ due_at: null }).execute();
      year = sidecar.data.read().now.getUTCFullYear() + 1;
      await on(day);
    },
    attempts: () =>
      sidecar.db
        .selectFrom('gh_payment_attempts')
        .selectAll()
        .where('created_at', '>=', new Date(`${year}-01-01`))
        .orderBy('id')
        .execute(),
    /** A further run charges nothing, nothing is set aside or parked, and the ledger adds up. */
    async expectSettled() {
      const count = async (table) => (await sidecar.db.selectFrom(table).select('id').execute()).length;
      const before = await count('gh_payment_attempts');
      await on();
      expect(await count('gh_payment_attempts')).toBe(before);
      expect(await sidecar.succeed('GET', '/v1/subscriptions?set_aside=true')).toEqual([]);
      expect((await sidecar.succeed('GET', '/v1/ledger/reconciliation')).problems).toEqual([]);
      expect(sidecar.logLines.splice(0).filter((line) => /"level":("(warn|error)"|[45]0)/.test(line))).toEqual([]);
    },
  };
}
