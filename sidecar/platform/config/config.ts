import { resolve } from 'node:path';
import { z } from 'zod';
import { wholeNumber } from '../../../shared/schemas.ts';
import type { DatabaseConfig } from '../database/connect.ts';
import { Refusal, SetupError } from '../errors.ts';
import { areProxyRanges } from '../http/client-address.ts';
import type { S3Config } from '../s3-client.ts';
import { validate } from '../validate.ts';
import { databaseUrl } from './database-url.ts';
import { baseUrl } from './fields.ts';
import {
  checkPrzelewy24Settings,
  type Przelewy24Config,
  przelewy24ConfigOf,
  przelewy24Settings,
} from './przelewy24-settings.ts';
import { checkS3Settings, s3ConfigOf, s3Settings } from './s3-settings.ts';
import {
  isStripeSetting,
  type StripeAccount,
  type StripeSettingName,
  stripeAccountsOf,
  stripeSettings,
} from './stripe-settings.ts';

const addressRanges = z
  .string()
  .transform((list) => list.split(/[\s,]+/).filter(Boolean))
  .refine(areProxyRanges, 'must be addresses or ranges like 10.0.0.0/8, or "loopback", separated by commas')
  .default([]);

const environment = z.object({
  GATEHOUSE_DATABASE_URL: databaseUrl,
  GATEHOUSE_TABLE_PREFIX: z
    .string()
    .regex(/^\w{0,32}$/, 'must be at most 32 letters, digits and underscores')
    .default('wp_'),
  GATEHOUSE_DATABASE_POOL_SIZE: wholeNumber(2, 500).default(10),
  GATEHOUSE_HOST: z
    .string()
    .regex(/^[\w.:-]+$/, 'must be a host name or an IP address')
    .default('127.0.0.1'),
  GATEHOUSE_PORT: wholeNumber(0, 65535).default(8787),
  GATEHOUSE_SIDECAR_URL: baseUrl.refine((url) => url.length <= 191, 'must be at most 191 characters').optional(),
  GATEHOUSE_WORDPRESS_URL: baseUrl.optional(),
  GATEHOUSE_PUBLIC_URL: baseUrl.optional(),
  GATEHOUSE_SECRET: z.string().min(32, 'must be at least 32 characters').optional(),
  GATEHOUSE_STORAGE_DIR: z.string().optional(),
  ...s3Settings.shape,
  GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET: z.string().optional(),
  GATEHOUSE_STRIPE_API_URL: baseUrl.optional(),
  ...przelewy24Settings.shape,
  GATEHOUSE_GATEWAY_CONCURRENCY: wholeNumber(1, 500).default(20),
  GATEHOUSE_TRUSTED_PROXIES: addressRanges,
  GATEHOUSE_WEBHOOK_PRIVATE_RANGES: addressRanges,
  GATEHOUSE_UPSTREAM_URL: baseUrl.optional(),
  GATEHOUSE_UPSTREAM_ITEM_ID: wholeNumber(1).optional(),
  GATEHOUSE_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
});

export const SETTING_NAMES = environment.keyof().options;
export type SettingName = (typeof SETTING_NAMES)[number];
export type Settings = Partial<Record<SettingName | StripeSettingName, string>>;

export interface Config {
  database: DatabaseConfig;
  host: string;
  port: number;
  /** Where WordPress reaches this sidecar, when that is not the address it listens on. */
  sidecarUrl?: string;
  /** Where the sidecar reaches WordPress, when that is not the public address. */
  wordpressUrl?: string;
  /** The store's public address, when WordPress's `home` option is not it. */
  publicUrl?: string;
  pairingSecret?: string;
  storageDir?: string;
  s3?: S3Config;
  /** The folder that the web server publishes, when it is known. */
  wordpressDir?: string;
  woocommerceWebhookSecret?: string;
  stripeAccounts: StripeAccount[];
  /** Where Stripe's API is reached, when that is a stand-in. */
  stripeApiUrl?: string;
  przelewy24?: Przelewy24Config;
  /** How many calls this sidecar has open at payment gateways at once. */
  gatewayConcurrency: number;
  trustedProxies: string[];
  /** The private addresses to which webhooks may be sent after all. */
  webhookPrivateRanges: string[];
  /** The store from which this site holds a licence of its own, and the product's id there. */
  upstreamUrl?: string;
  upstreamItemId?: number;
  logLevel: string;
}

/** The settings among the variables. An empty one counts as unset, as container tools pass them. */
export function settingsIn(variables: NodeJS.ProcessEnv): Settings {
  const names = [...SETTING_NAMES, ...Object.keys(variables).filter(isStripeSetting)];
  return Object.fromEntries(names.filter((name) => variables[name]).map((name) => [name, variables[name]]));
}

function parseSettings(settings: Settings) {
  try {
    const schema = environment.extend(stripeSettings(settings) as Record<never, never>);
    return validate(schema.superRefine(checkS3Settings).superRefine(checkPrzelewy24Settings), settings, 'settings');
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const lines = Object.entries(error.fields ?? {}).map(([name, causes]) => `  ${name} ${causes.join(', and ')}.`);
    throw new SetupError(['The configuration is not valid:', ...lines].join('\n'));
  }
}

/** Checks every setting, and names each bad one without repeating its value. */
export function parseConfig(settings: Settings, wordpressDir?: string): Config {
  const values = parseSettings(settings);
  return {
    database: {
      ...values.GATEHOUSE_DATABASE_URL,
      tablePrefix: values.GATEHOUSE_TABLE_PREFIX,
      poolSize: values.GATEHOUSE_DATABASE_POOL_SIZE,
    },
    host: values.GATEHOUSE_HOST,
    port: values.GATEHOUSE_PORT,
    sidecarUrl: values.GATEHOUSE_SIDECAR_URL,
    wordpressUrl: values.GATEHOUSE_WORDPRESS_URL,
    publicUrl: values.GATEHOUSE_PUBLIC_URL,
    pairingSecret: values.GATEHOUSE_SECRET,
    storageDir: values.GATEHOUSE_STORAGE_DIR && resolve(values.GATEHOUSE_STORAGE_DIR),
    s3: s3ConfigOf(values),
    wordpressDir: wordpressDir && resolve(wordpressDir),
    woocommerceWebhookSecret: values.GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET,
    stripeAccounts: stripeAccountsOf(values),
    stripeApiUrl: values.GATEHOUSE_STRIPE_API_URL,
    przelewy24: przelewy24ConfigOf(values),
    gatewayConcurrency: values.GATEHOUSE_GATEWAY_CONCURRENCY,
    trustedProxies: values.GATEHOUSE_TRUSTED_PROXIES,
    webhookPrivateRanges: values.GATEHOUSE_WEBHOOK_PRIVATE_RANGES,
    upstreamUrl: values.GATEHOUSE_UPSTREAM_URL,
    upstreamItemId: values.GATEHOUSE_UPSTREAM_ITEM_ID,
    logLevel: values.GATEHOUSE_LOG_LEVEL,
  };
}
