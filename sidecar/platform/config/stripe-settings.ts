import { z } from 'zod';

export interface StripeAccount {
  /** Lower case, as in its webhook's address. */
  name: string;
  secretKey?: string;
  webhookSecret?: string;
  billingEntity: string;
  currency?: string;
  country?: string;
}

const text = z.string().trim();

const FIELDS = {
  SECRET_KEY: text.regex(/^[sr]k_\S+$/, 'must be a secret or restricted key, which begins with sk_ or rk_'),
  WEBHOOK_SECRET: text.regex(/^(?![srp]k_)\S+$/, "must be the endpoint's signing secret, which begins with whsec_"),
  BILLING_ENTITY: text.regex(/^[\w-]{1,40}$/, 'must be at most 40 letters, digits, hyphens and underscores'),
  CURRENCY: text.toUpperCase().regex(/^[A-Z]{3}$/, 'must be a currency code like EUR'),
  COUNTRY: text.toUpperCase().regex(/^[A-Z]{2}$/, 'must be a country code like DE'),
};
type Field = keyof typeof FIELDS;

export type StripeSettingName = `STRIPE_${string}_${Field}`;

const SETTING = new RegExp(`^STRIPE_([A-Z0-9][A-Z0-9_]{0,31})_(${Object.keys(FIELDS).join('|')})$`);

export const isStripeSetting = (name: string) => SETTING.test(name);

const PRESETS: Record<string, Partial<StripeAccount>> = {
  BR: { billingEntity: 'middag_br', currency: 'BRL', country: 'BR' },
  LLC: { billingEntity: 'middag_global', currency: 'USD', country: 'US' },
};

/** An account exists once it has a secret. Other software's STRIPE_ variables are left alone. */
function accountsIn(settings: object): string[] {
  const names = Object.entries(settings).flatMap(([name, value]) => {
    const [, account, field] = SETTING.exec(name) ?? [];
    return account && value && field?.includes('SECRET') ? [account] : [];
  });
  return [...new Set(names)].sort();
}

/** The schema of each setting that the configured accounts may have. */
export const stripeSettings = (settings: object) =>
  Object.fromEntries(
    accountsIn(settings).flatMap((account) =>
      Object.entries(FIELDS).map(([field, schema]) => [`STRIPE_${account}_${field}`, schema.optional()]),
    ),
  );

export function stripeAccountsOf(values: object): StripeAccount[] {
  return accountsIn(values).map((account) => {
    const value = (field: Field) => (values as Record<string, string | undefined>)[`STRIPE_${account}_${field}`];
    const name = account.toLowerCase();
    const preset = PRESETS[account];
    return {
      name,
      secretKey: value('SECRET_KEY'),
      webhookSecret: value('WEBHOOK_SECRET'),
      billingEntity: value('BILLING_ENTITY') ?? preset?.billingEntity ?? `middag_${name}`,
      currency: value('CURRENCY') ?? preset?.currency,
      country: value('COUNTRY') ?? preset?.country,
    };
  });
}
