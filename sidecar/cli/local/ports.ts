import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';

export const LOOPBACK = '127.0.0.1';

async function tryPort(port: number): Promise<number> {
  const server = createServer();
  await once(server.listen(port, LOOPBACK), 'listening');
  const bound = (server.address() as AddressInfo).port;
  await once(server.close(), 'close');
  return bound;
}

/** The preferred port if it can be used, and otherwise any free one. */
export const freePort = (preferred = 0) => tryPort(preferred).catch(() => tryPort(0));

export async function answersOk(url: string): Promise<boolean> {
  const response = await fetch(url, { signal: AbortSignal.timeout(60_000) });
  await response.arrayBuffer();
  return response.ok;
}
