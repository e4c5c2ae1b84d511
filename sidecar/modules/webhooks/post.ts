import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { LookupFunction } from 'node:net';
import { DeadlineExceeded, withDeadline } from '../../platform/deadline.ts';
import { safeMessage } from '../../platform/errors.ts';
import { allowedAddresses, type IsAllowed, PrivateAddress } from './address-guard.ts';

export const TIME_LIMIT_MS = 15_000;
const MAX_ANSWER_BYTES = 1024;

export interface WebhookRequest {
  url: string;
  headers: Record<string, string>;
  body: string;
}

export interface Outcome {
  status: number | null;
  /** The start of the answer's body. */
  response: string | null;
  /** Null when it was delivered. */
  error: string | null;
  retryAfterSeconds?: number;
}

/** The status has decided already, so a body that breaks off or never ends is no failure. */
async function readStart(answer: IncomingMessage): Promise<string> {
  let start = Buffer.alloc(0);
  try {
    for await (const chunk of answer) {
      start = Buffer.concat([start, chunk]);
      if (start.length >= MAX_ANSWER_BYTES) break;
    }
  } catch {}
  return start.subarray(0, MAX_ANSWER_BYTES).toString();
}

function errorOf(status: number): string | null {
  if (status >= 200 && status < 300) return null;
  return `The endpoint answered ${status}.${status >= 300 && status < 400 ? ' Redirects are not followed.' : ''}`;
}

/** One attempt. The name is resolved once, and the connection goes to no address but those that were checked. */
export async function post(request: WebhookRequest, isAllowed: IsAllowed, limitMs = TIME_LIMIT_MS): Promise<Outcome> {
  const signal = AbortSignal.timeout(limitMs);
  try {
    const url = new URL(request.url);
    const addresses = await withDeadline(allowedAddresses(url, isAllowed), limitMs);
    const [{ address, family }] = addresses;
    const lookup: LookupFunction = (_name, { all }, found) =>
      setImmediate(() => (all ? found(null, addresses) : found(null, address, family)));
    const options = { method: 'POST', headers: request.headers, agent: false, lookup, signal };
    const sending = (url.protocol === 'https:' ? https : http).request(url, options).end(request.body);
    // Once the answer has begun, a failure shows in reading it.
    sending.on('error', () => {});
    const [answer] = (await once(sending, 'response', { signal })) as [IncomingMessage];
    const status = answer.statusCode ?? 0;
    const retryAfterSeconds = Number(answer.headers['retry-after']) || undefined;
    return { status, response: await readStart(answer), error: errorOf(status), retryAfterSeconds };
  } catch (error) {
    const cause = error instanceof PrivateAddress ? `The URL ${error.message}.` : safeMessage(error).slice(0, 500);
    const isLate = signal.aborted || error instanceof DeadlineExceeded;
    return { status: null, response: null, error: isLate ? `No answer within ${limitMs / 1000} seconds.` : cause };
  }
}
