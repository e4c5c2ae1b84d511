import type { StripeAccount } from '../../../platform/config/stripe-settings.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';

export interface Clues {
  /** An account's name or billing entity. */
  override: string | undefined;
  /** The accounts that the product is sold through. None means all. */
  channels: string[];
  /** The accounts in which the buyer is a customer already. */
  customerIn: string[];
  taxId: string | null | undefined;
  currency: string | null | undefined;
}

export const RESOLUTION_STEPS = ['override', 'channels', 'customer', 'tax_id', 'currency', 'default'] as const;
type Step = (typeof RESOLUTION_STEPS)[number];

// A company's CNPJ, or a person's CPF. Without punctuation, one with letters looks like a European VAT number.
const BRAZILIAN_TAX_ID = /^(\d{14}|\w{2}\.\w{3}\.\w{3}\/\w{4}-\d{2}|\d{3}\.\d{3}\.\d{3}-\d{2})$/;

function overridden(accounts: StripeAccount[], override: string): StripeAccount {
  const wanted = override.toLowerCase();
  const account =
    accounts.find(({ name }) => name === wanted) ??
    accounts.find(({ billingEntity }) => [wanted, `middag_${wanted}`].includes(billingEntity.toLowerCase()));
  if (!account) throw invalidField('account', `must be one of ${accounts.map(({ name }) => name).join(', ')}`);
  return account;
}

/** Each step narrows what the last one left, and the first that leaves one account decides. */
export function resolveAccount(accounts: StripeAccount[], clues: Clues): { account: StripeAccount; step: Step } {
  const { override, channels, customerIn, taxId, currency } = clues;
  let candidates = accounts.filter(({ name }) => channels.length === 0 || channels.includes(name));
  if (override && accounts.length > 0) return { account: overridden(accounts, override), step: 'override' };

  const steps: Array<[Step, (account: StripeAccount) => boolean]> = [
    ['channels', () => channels.length > 0],
    ['customer', ({ name }) => customerIn.includes(name)],
    ['tax_id', ({ country }) => country === 'BR' && BRAZILIAN_TAX_ID.test(taxId?.trim() ?? '')],
    ['currency', (account) => account.currency !== undefined && account.currency === currency?.toUpperCase()],
    // Nothing says that the buyer is in Brazil.
    ['default', ({ country }) => country !== 'BR'],
  ];
  for (const [step, fits] of steps) {
    const [account, ...others] = candidates.filter(fits);
    if (account && others.length === 0) return { account, step };
    if (account) candidates = [account, ...others];
  }
  const [account] = candidates;
  if (!account) throw new Refusal(409, 'no_stripe_account', 'No Stripe account that sells this product is configured.');
  return { account, step: 'default' };
}
