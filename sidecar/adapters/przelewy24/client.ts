import { z } from 'zod';
import type { Przelewy24Config } from '../../platform/config/przelewy24-settings.ts';
import { errorCode } from '../../platform/errors.ts';
import { orderId, parseWire, signatureOf, toWire } from './wire.ts';

// A look makes up to three calls, which must end within its lease.
const TIMEOUT_MS = 8000;

const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN'];

/** The call is known to have had no effect. After any other error, it may have had one. */
export class NotTaken extends Error {}

/** Przelewy24 has read the call, and would refuse it again. */
export class Rejected extends NotTaken {
  readonly status: number | undefined;

  constructor(reason: string, status?: number) {
    super(reason);
    this.status = status;
  }
}

export interface Sum {
  sessionId: string;
  amount: bigint;
  currency: string;
}

export type Paid = Sum & { orderId: string };

const token = z.object({ token: z.string().regex(/^[\w-]{1,200}$/) });
const transaction = z.object({
  status: z.number(),
  orderId: orderId.nullish(),
  amount: z.number(),
  currency: z.string(),
});
const optionalText = z.string().nullish();
const card = z.object({
  refId: optionalText,
  mask: optionalText,
  cardType: optionalText,
  cardDate: optionalText,
  hash: optionalText,
});
const refundList = z.object({ refunds: z.array(z.object({ requestId: optionalText, status: z.number() })) });
const refundResults = z.array(z.object({ status: z.boolean().optional(), message: optionalText }));
const failure = z.object({ error: z.union([z.string(), refundResults]) });

export type Card = z.infer<typeof card>;

const inOneLine = (results: z.infer<typeof refundResults>) => results.map(({ message }) => message).join(' ');

function reasonIn(answer: string): string {
  try {
    const { error } = failure.parse(JSON.parse(answer));
    return (typeof error === 'string' ? error : inOneLine(error)).slice(0, 200);
  } catch {
    return 'no reason given';
  }
}

function errorFor(status: number, answer: string): Error {
  if (status === 401)
    return new NotTaken("Przelewy24 does not accept GATEHOUSE_P24_API_KEY, or this server's address.");
  // Without a body of the API's own, a firewall has answered.
  if ([400, 403, 404, 409].includes(status) && /^\s*\{/.test(answer)) return new Rejected(reasonIn(answer), status);
  const message = `Przelewy24 answered ${status}.`;
  return [403, 404, 429].includes(status) ? new NotTaken(message) : new Error(message);
}

function unlessUnknown(error: unknown): undefined {
  if (error instanceof Rejected && error.status === 404) return undefined;
  throw error;
}

/** Przelewy24's REST API. No call is repeated here. Never use it in a transaction. */
export class Client {
  readonly #config: Przelewy24Config;

  constructor(config: Przelewy24Config) {
    this.#config = config;
  }

  pageUrl(registered: string): string {
    return `${this.#config.url}/trnRequest/${registered}`;
  }

  /** Moves no money. Gives the token with which the transaction is paid. */
  async register({ sessionId, amount, currency }: Sum, details: object): Promise<string> {
    const { merchantId, posId, crcKey } = this.#config;
    const signed = { sessionId, merchantId, amount, currency };
    const body = { ...signed, posId, ...details, sign: signatureOf(signed, crcKey) };
    return (await this.#call('POST', 'transaction/register', token, body)).token;
  }

  /** Success means accepted, not paid. */
  async chargeCard(registered: string): Promise<void> {
    await this.#call('POST', 'card/charge', z.unknown(), { token: registered });
  }

  /** Takes the money, which until now is the buyer's prepayment. */
  async verify({ sessionId, orderId: id, amount, currency }: Paid): Promise<void> {
    const { merchantId, posId, crcKey } = this.#config;
    const signed = { sessionId, orderId: BigInt(id), amount, currency };
    const body = { ...signed, merchantId, posId, sign: signatureOf(signed, crcKey) };
    await this.#call('PUT', 'transaction/verify', z.object({ status: z.literal('success') }), body);
  }

  findTransaction(sessionId: string) {
    return this.#call('GET', `transaction/by/sessionId/${sessionId}`, transaction).catch(unlessUnknown);
  }

  /** Undefined for a payment that was not by card, and while the account has no card services. */
  findCard(id: string): Promise<Card | undefined> {
    return this.#call('GET', `card/info/${id}`, card).catch((error) => {
      if (error instanceof Rejected) return undefined;
      throw error;
    });
  }

  async listRefunds(id: string) {
    return (await this.#call('GET', `refund/by/orderId/${id}`, refundList).catch(unlessUnknown))?.refunds ?? [];
  }

  async refund(paid: Paid, request: { id: string; description: string; urlStatus: string }): Promise<void> {
    const { id, description, urlStatus } = request;
    const refunds = [{ orderId: BigInt(paid.orderId), sessionId: paid.sessionId, amount: paid.amount, description }];
    const body = { requestId: id, refundsUuid: id, urlStatus, refunds };
    const results = await this.#call('POST', 'transaction/refund', refundResults, body);
    if (results.some(({ status }) => status === false)) throw new Rejected(inOneLine(results));
  }

  async #call<Data>(method: string, path: string, data: z.ZodType<Data>, body?: object): Promise<Data> {
    const { url, posId, apiKey } = this.#config;
    const response = await fetch(`${url}/api/v1/${path}`, {
      method,
      headers: { Authorization: `Basic ${btoa(`${posId}:${apiKey}`)}`, 'Content-Type': 'application/json' },
      body: body && toWire(body),
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((error: Error) => {
      const Kind = NEVER_CONNECTED.includes(errorCode(error.cause) ?? '') ? NotTaken : Error;
      throw new Kind('Przelewy24 is not answering', { cause: error });
    });
    const answer = await response.text();
    if (!response.ok) throw errorFor(response.status, answer);
    try {
      return z.object({ data }).parse(parseWire(answer)).data as Data;
    } catch {
      throw new Error(`Przelewy24's answer to ${method} ${path} cannot be read.`);
    }
  }
}
