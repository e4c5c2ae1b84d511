import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterAll } from 'vitest';

/**
 * A loopback server in front of a store. It passes calls on and notes them, until `answer` is replaced. That gets the
 * call and a function that asks the store, and returns `{status, headers, body}`, or nothing to drop the connection.
 */
export async function startGoBetween(storeUrl) {
  const passOn = (_call, ask) => ask();
  const server = createServer(async (request, response) => {
    const sent = Object.fromEntries(new URLSearchParams(String(await buffer(request))));
    const call = { url: request.url, action: /fluent-cart=(\w+)/.exec(request.url)?.[1], fields: sent };
    async function ask(fields = sent, url = request.url) {
      const body = request.method === 'POST' ? new URLSearchParams(fields) : undefined;
      const answer = await fetch(storeUrl() + url, { method: request.method, body });
      const headers = [...answer.headers].filter(([name]) => /^(gatehouse-|content-type)/.test(name));
      return { status: answer.status, headers: Object.fromEntries(headers), body: await answer.text() };
    }
    between.calls.push(call);
    const answer = await between.answer(call, ask);
    if (answer) response.writeHead(answer.status, answer.headers).end(answer.body);
    else response.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => {
    server.close().closeAllConnections();
  });
  const between = {
    url: `http://127.0.0.1:${server.address().port}`,
    calls: [],
    answer: passOn,
    reset: () => Object.assign(between, { calls: [], answer: passOn }),
  };
  return between;
}

export const jsonAnswer = (status, json, headers) => ({
  status,
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify(json),
});
