import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll } from 'vitest';

/**
 * A loopback server in place of the plugin's refund route. It pays whatever it is told to, once for each instruction,
 * so nothing but the sidecar keeps refunds within a payment. `next` changes what becomes of the next new instruction.
 */
export async function startRefundingStore() {
  const answers = new Map();
  function act(instruction) {
    const { refusal, moved_money = true, losesAnswer } = store.next;
    store.next = {};
    if (!refusal) store.refunds.push(instruction);
    const done = { outcome: 'done', refund_id: store.refunds.length, moved_money };
    answers.set(instruction.id, refusal ? { outcome: 'refused', reason: refusal } : done);
    return losesAnswer;
  }
  const server = createServer(async (request, response) => {
    const instruction = await json(request);
    if (!answers.has(instruction.id) && act(instruction)) return response.destroy();
    const gatehouse_value = Buffer.from(JSON.stringify(answers.get(instruction.id))).toString('hex');
    response.end(JSON.stringify({ gatehouse_received: true, gatehouse_value }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => {
    server.close();
    server.closeAllConnections();
  });
  const store = { url: `http://127.0.0.1:${server.address().port}`, refunds: [], next: {} };
  return store;
}
