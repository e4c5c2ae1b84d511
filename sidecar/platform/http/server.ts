import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type RequestListener,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';
import { SetupError, safeMessage } from '../errors.ts';
import type { Logger } from '../logger.ts';

const DRAIN_LIMIT_MS = 20_000;

/**
 * Handlers name their route in `locals`. The log shows that name, because real paths and queries can hold keys.
 * A routine request is too frequent to log, unless it fails.
 */
export type NamedResponse = ServerResponse & { requestId?: string; locals?: { route?: string; isRoutine?: boolean } };

export interface HttpServer {
  port: number;
  /** Stops accepting, and lets the requests in hand finish. */
  close(): Promise<void>;
}

/** Begins every answer. Giving Node all headers at once spares it the work of `setHeader`. */
export function writeHead(response: NamedResponse, status: number, headers: OutgoingHttpHeaders): NamedResponse {
  headers['X-Request-Id'] = response.requestId;
  headers['Cache-Control'] = 'no-store';
  headers['X-Content-Type-Options'] = 'nosniff';
  return response.writeHead(status, headers);
}

function beginRequest(request: IncomingMessage, response: NamedResponse, log: Logger): void {
  const startedAt = performance.now();
  const offeredId = request.headers['x-request-id'];
  const requestId = typeof offeredId === 'string' && /^[\w-]{8,64}$/.test(offeredId) ? offeredId : randomUUID();
  response.requestId = requestId;
  response.on('close', () => {
    const level = response.locals?.isRoutine && response.statusCode < 429 ? 'debug' : 'info';
    if (!log.isLevelEnabled(level)) return;
    const duration_ms = Math.round(performance.now() - startedAt);
    const route = response.locals?.route;
    const status = response.headersSent ? response.statusCode : undefined;
    log[level]({ request_id: requestId, method: request.method, route, status, duration_ms }, 'request');
  });
}

export async function listen(handle: RequestListener, host: string, port: number, log: Logger): Promise<HttpServer> {
  // Outlasts a proxy's usual 60 seconds, so that the proxy is the one to close an idle connection.
  const server = createServer({ keepAliveTimeout: 65_000 }, (request, response) => {
    beginRequest(request, response, log);
    handle(request, response);
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new SetupError(`Cannot listen on ${host}:${port} (GATEHOUSE_HOST, GATEHOUSE_PORT): ${safeMessage(error)}`);
  }
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      const cutOff = setTimeout(() => server.closeAllConnections(), DRAIN_LIMIT_MS);
      await once(server.close(), 'close');
      clearInterval(sweep);
      clearTimeout(cutOff);
    },
  };
}
