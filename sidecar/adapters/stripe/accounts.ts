import type Stripe from 'stripe';
import type { Config } from '../../platform/config/config.ts';
import type { StripeAccount } from '../../platform/config/stripe-settings.ts';
import { Refusal } from '../../platform/errors.ts';

// With its retries, a call must end within an outbox lease.
const TIMEOUT_MS = 8000;

/** The SDK is large, so a sidecar that never meets Stripe does not load it. */
export const loadSdk = async () => (await import('stripe')).default;

export const settingOf = ({ name }: StripeAccount, field: string) => `STRIPE_${name.toUpperCase()}_${field}`;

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
}

/** Why a call will never succeed as it is. Undefined for a failure that may pass. */
export function lastWord(error: unknown): string | undefined {
  if (error instanceof Refusal) return error.message;
  const { statusCode = 0, message } = error as Stripe.errors.StripeError;
  // Stripe's own sentences on these quote a part of the key.
  if (statusCode === 401) return "Stripe does not accept the account's secret key.";
  if (statusCode === 403) return "The account's key lacks the permission for this.";
  return [400, 402, 404].includes(statusCode) ? `Stripe refused: ${message}` : undefined;
}

/** Puts a failed call into words for whoever is waiting on it. */
export async function askingStripe<Result>(stripe: Stripe, call: () => Promise<Result>): Promise<Result> {
  try {
    return await call();
  } catch (error) {
    const reason = lastWord(error);
    if (reason) throw new Refusal(422, 'stripe_refused', reason);
    throw error instanceof stripe.errors.StripeError
      ? new Refusal(503, 'stripe_unavailable', 'Stripe is not answering. Try again shortly.')
      : error;
  }
}
