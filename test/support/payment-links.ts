import { newEmail } from './billing.ts';

const tokenIn = (url, name) => new URL(url).searchParams.get(name);

/** What the plugin's pages ask on behalf of a buyer. */
export function linkCalls(sidecar) {
  const tokenOf = async (price) =>
    tokenIn((await sidecar.succeed('GET', `/v1/prices/${price}`)).checkout_url, 'gatehouse-buy');
  const wish = async (price, more) => ({ token: await tokenOf(price), email: newEmail(), ...more });
  return {
    offer: async (price, more) => sidecar.api('POST', '/v1/plugin/buy/offer', { token: await tokenOf(price), ...more }),
    tryToBuy: async (price, more) => sidecar.api('POST', '/v1/plugin/buy/start', await wish(price, more)),
    /** Gives the address that the buyer is sent to. */
    buy: async (price, more) => (await sidecar.succeed('POST', '/v1/plugin/buy/start', await wish(price, more))).url,
    comeBack: (url) => sidecar.succeed('POST', '/v1/plugin/buy/result', { checkout: tokenIn(url, 'checkout') }),
    subscriptionsOf: (email) => sidecar.succeed('GET', `/v1/subscriptions?email=${email}`),
    async payLink({ id }) {
      const { url } = await sidecar.succeed('GET', `/v1/subscriptions/${id}/payment-link`);
      const body = (more) => ({ token: tokenIn(url, 'gatehouse-pay'), ...more });
      return {
        offer: () => sidecar.succeed('POST', '/v1/plugin/pay/offer', body()),
        tryToStart: (more) => sidecar.api('POST', '/v1/plugin/pay/start', body(more)),
        start: async (more) => (await sidecar.succeed('POST', '/v1/plugin/pay/start', body(more))).url,
        result: () => sidecar.succeed('POST', '/v1/plugin/pay/result', body()),
      };
    },
  };
}
