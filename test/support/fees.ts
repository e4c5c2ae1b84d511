import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { onTestFinished } from 'vitest';

const usd = { currency: 'USD' };

/** The four fees of FluentCart's documentation. */
export const SMALL_ORDER = {
  ...{ ...usd, key: 'small_order_fee', label: 'Small Order Fee' },
  charge: { type: 'fixed', amount: 500 },
  conditions: { subtotal: { from: 1, below: 2500 } },
};
export const processingBy = (method) => ({
  ...{ ...usd, key: 'processing', label: 'Processing Fee (2.9%)', taxable: true },
  charge: { type: 'percent', percent: '2.9' },
  conditions: { payment_method: { in: [method] } },
});
export const REMOTE_AREA = {
  ...{ ...usd, key: 'remote_handling', label: 'Remote Area Handling Fee' },
  charge: { type: 'fixed', amount: 1500 },
  conditions: { location: { in: ['US-AK', 'US-HI', 'US-PR'] } },
};
export const HANDLING = {
  ...{ ...usd, key: 'handling_fee', label: 'Handling Fee' },
  charge: {
    type: 'tiered',
    tiers: [{ from: 1, amount: 500 }, { from: 2000, amount: 300 }, { from: 5000, amount: 100 }, { from: 10000 }],
  },
};

export const flatFee = (key, amount, more) => ({ ...usd, key, label: key, charge: { type: 'fixed', amount }, ...more });

/** They last until the test ends. */
export async function addRules(client, ...rules) {
  const added = [];
  for (const rule of rules) added.push(await client.succeed('POST', '/v1/fee-rules', rule));
  onTestFinished(() => Promise.all(added.map(({ id }) => client.api('DELETE', `/v1/fee-rules/${id}`))));
  return added;
}

/** Stands between the plugin and the sidecar until the test ends. Its `fault` can be `hang` or `drop`. */
export async function watchFeeCalls(store) {
  let calls = 0;
  const server = createServer((call, answer) => {
    if (call.url.includes('fee')) calls++;
    if (line.fault === 'drop') answer.destroy();
    if (line.fault) return;
    const { method, headers } = call;
    const passBack = (reply) => reply.pipe(answer.writeHead(reply.statusCode, reply.headers));
    call.pipe(request(store.info.sidecar_url + call.url, { method, headers }, passBack));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  await store.addSiteCode(`define('GATEHOUSE_SIDECAR_URL', 'http://127.0.0.1:${server.address().port}');`);
  const line = {
    async callsIn(work) {
      calls = 0;
      await work();
      return calls;
    },
  };
  return line;
}
