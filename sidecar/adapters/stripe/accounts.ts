import type Stripe from 'stripe';
import type { BillerAnswer } from '../../modules/orders/index.ts';
import type { Config } from '../../platform/config/config.ts';
import type { StripeAccount } from '../../platform/config/stripe-settings.ts';
import type { Db } from '../../platform/database/tables.ts';
import { Refusal } from '../../platform/errors.ts';
import { idIn } from './wire/fields.ts';

// With its retries, a call must end within an outbox lease.
const TIMEOUT_MS = 8000;

/** The SDK is large, so a sidecar that never meets Stripe does not load it. */
export const loadSdk = async () => (await import('stripe')).default;

export const settingOf = ({ name }: StripeAccount, field: string) => `STRIPE_${name.toUpperCase()}_${field}`;

export const refusal = (reason: string) => new Refusal(409, 'stripe_refused', reason);

function addressOf(apiUrl: string) {
  const { protocol, hostname, port } = new URL(apiUrl);
  const isPlain = protocol === 'http:';
  return { protocol: isPlain ? 'http' : 'https', host: hostname, port: port || (isPlain ? 80 : 443) } as const;
}

export class Accounts {
  readonly all: StripeAccount[];
  readonly #apiUrl: string | undefined;

  constructor({ stripeAccounts, stripeApiUrl }: Config) {
    this.all = stripeAccounts;
    this.#apiUrl = stripeApiUrl;
  }

  require(name: string): StripeAccount {
    const account = this.all.find((candidate) => candidate.name === name);
    if (!account) throw new Refusal(404, 'unknown_account', `No Stripe account named ${name} is configured.`);
    return account;
  }

  /** The only way to Stripe's API. Never use it in a transaction. */
  async clientOf(account: StripeAccount): Promise<Stripe> {
    if (!account.secretKey) throw new Refusal(409, 'no_secret_key', `${settingOf(account, 'SECRET_KEY')} is not set.`);
    const Sdk = await loadSdk();
    return new Sdk(account.secretKey, {
      timeout: TIMEOUT_MS,
      telemetry: false,
      ...(this.#apiUrl && addressOf(this.#apiUrl)),
    });
  }

  /** The client of the account that reported a sale, a subscription or an invoice. */
  async clientFor(db: Db, ref: string): Promise<Stripe> {
    for (const table of ['gh_stripe_sales', 'gh_stripe_invoices'] as const) {
      const row = await db.selectFrom(table).select('account').where('id', '=', idIn(ref)).executeTakeFirst();
      if (row) return this.clientOf(this.require(row.account));
    }
    throw refusal(`No Stripe account has reported ${ref}.`);
  }
}

const statusOf = (error: unknown) => (error as Stripe.errors.StripeError).statusCode ?? 0;

/** Stripe has understood the call, and will not do it to that object as it stands. */
export const isTurnedDown = (error: unknown) => [400, 402, 404].includes(statusOf(error));

export async function unlessMissing<Found>(call: Promise<Found>): Promise<Found | undefined> {
  try {
    return await call;
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}

/** Why a call will never succeed as it is. Undefined for a failure that may pass. */
export function lastWord(error: unknown): string | undefined {
  if (error instanceof Refusal) return error.message;
  const { statusCode = 0, message } = error as Stripe.errors.StripeError;
  // Stripe's own sentences on these quote a part of the key.
  if (statusCode === 401) return "Stripe does not accept the account's secret key.";
  if (statusCode === 403) return "The account's key lacks the permission for this.";
  return isTurnedDown(error) ? `Stripe refused: ${message}` : undefined;
}

/** Puts a failed call into words for whoever is waiting on it. */
export async function askingStripe<Result>(stripe: Stripe, call: () => Promise<Result>): Promise<Result> {
  try {
    return await call();
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const reason = lastWord(error);
    if (reason) throw new Refusal(422, 'stripe_refused', reason);
    throw error instanceof stripe.errors.StripeError
      ? new Refusal(503, 'stripe_unavailable', 'Stripe is not answering. Try again shortly.')
      : error;
  }
}

/** For work that is tried again later. What it throws is logged, so it quotes no part of the key. */
export async function withoutKey<Result>(call: () => Promise<Result>): Promise<Result> {
  try {
    return await call();
  } catch (error) {
    const reason = lastWord(error);
    throw reason ? new Error(reason) : error;
  }
}

export async function doneOrRefused<Done>(call: () => Promise<Done>): Promise<BillerAnswer<Done>> {
  try {
    return { outcome: 'done', ...(await call()) };
  } catch (error) {
    const reason = lastWord(error);
    if (!reason) throw error;
    return { outcome: 'refused', reason };
  }
}
