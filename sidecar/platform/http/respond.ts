import { errorBody } from '../../../shared/schemas.ts';
import { Overloaded } from '../batch.ts';
import { isDatabaseOutage } from '../database/connect.ts';
import { DeadlineExceeded } from '../deadline.ts';
import { Refusal } from '../errors.ts';
import type { Logger } from '../logger.ts';
import type { ErrorDialect } from './route.ts';
import { type NamedResponse, writeHead } from './server.ts';

const RETRY_AFTER_SECONDS = 30;

export const standardErrors: ErrorDialect = {
  schema: errorBody,
  render: ({ code, message, fields }) => ({ error: { code, message, fields } }),
};

export const sendJson = (response: NamedResponse, status: number, body: unknown) =>
  sendJsonText(response, status, JSON.stringify(body));

export function sendJsonText(response: NamedResponse, status: number, json: string): void {
  if (status === 503) response.setHeader('Retry-After', RETRY_AFTER_SECONDS);
  writeHead(response, status, {
    'Content-Type': 'application/json; charset=utf-8',
    'Content-Length': Buffer.byteLength(json),
  });
  response.end(json);
  // Discard what is left of a refused body: a client that is still sending would never read the answer.
  if (!response.req.readableEnded) response.req.resume();
}

/** Anything unexpected is logged, and reaches the caller without its details. */
export function asRefusal(error: unknown, response: NamedResponse, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  log.error({ request_id: response.requestId, error }, 'request failed');
  return isDatabaseOutage(error) || error instanceof DeadlineExceeded || error instanceof Overloaded
    ? new Refusal(503, 'unavailable', 'The database is not answering. Try again shortly.')
    : new Refusal(500, 'internal_error', 'Something went wrong. The log has the details, under this X-Request-Id.');
}
