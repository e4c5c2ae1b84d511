import type { IncomingMessage, RequestListener } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { asRefusal, sendJsonText } from '../../platform/http/respond.ts';
import { type NamedResponse, writeHead } from '../../platform/http/server.ts';
import type { Logger } from '../../platform/logger.ts';
import { answerCall, type Front } from './answer-call.ts';
import { type Answer, type Dialect, noVerdict } from './dialect.ts';

async function send(response: NamedResponse, answer: Answer): Promise<void> {
  if ('redirectTo' in answer) {
    writeHead(response, 302, { Location: new URL(answer.redirectTo).href, 'Content-Length': 0 }).end();
  } else if ('file' in answer) {
    await pipeline(answer.file, writeHead(response, 200, answer.headers));
  } else {
    for (const [name, value] of Object.entries(answer.headers ?? {})) response.setHeader(name, value);
    sendJsonText(response, answer.status, 'json' in answer ? JSON.stringify(answer.json) : answer.jsonText);
  }
}

/** The store takes licence calls on any path, and with the action in a form, at its root. */
function isLicenseCall(dialects: Dialect[], { url = '' }: IncomingMessage): boolean {
  if (url === '/' || url.startsWith('/?')) return true;
  if (url.startsWith('/v1/')) return false;
  const [path = '', query] = url.split('?');
  const names = new URLSearchParams(query);
  return dialects.some((dialect) => names.has(dialect.parameter) || dialect.fieldsOfPath?.(path));
}

/** Serves licence calls ahead of the router, since they are nearly all of a store's requests. */
export function withLicenseCalls(front: Front, log: Logger, others: RequestListener): RequestListener {
  return async (request, response) => {
    if (!isLicenseCall(front.dialects, request)) return others(request, response);
    try {
      await send(response, await answerCall(front, request, response));
    } catch (error) {
      if (response.headersSent) return log.warn({ error }, 'download cut short');
      const { status, message } = asRefusal(error, response, log);
      await send(response, noVerdict(status, message));
    }
  };
}
