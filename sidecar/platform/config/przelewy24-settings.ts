import { z } from 'zod';
import { currencyDecimals } from '../../../shared/money.ts';
import { httpUrl, wholeNumber } from '../../../shared/schemas.ts';
import { baseUrl, credential } from './fields.ts';

export interface Przelewy24Config {
  /** The host of the API and of the payment page. */
  url: string;
  merchantId: number;
  posId: number;
  apiKey: string;
  crcKey: string;
  currencies: string[];
  /** Where notifications go, when that is not through WordPress. */
  notificationUrl?: string;
}

const isChargeable = (currency: string) => /^[A-Z]{3}$/.test(currency) && currencyDecimals(currency) === 2;

export const przelewy24Settings = z.object({
  GATEHOUSE_P24_MERCHANT_ID: wholeNumber(1).optional(),
  GATEHOUSE_P24_POS_ID: wholeNumber(1).optional(),
  GATEHOUSE_P24_API_KEY: credential.optional(),
  GATEHOUSE_P24_CRC_KEY: credential.optional(),
  GATEHOUSE_P24_CURRENCIES: z
    .string()
    .transform((list) => list.toUpperCase().match(/[^\s,]+/g) ?? [])
    .refine(
      (list) => list.length > 0 && list.every(isChargeable),
      'must be codes of currencies with two decimals, like PLN,EUR',
    )
    .optional(),
  GATEHOUSE_P24_URL: baseUrl.refine((url) => !url.includes('@'), 'must have no password').optional(),
  GATEHOUSE_P24_NOTIFICATION_URL: httpUrl.max(250, 'must be at most 250 characters').optional(),
});
type Przelewy24Settings = z.infer<typeof przelewy24Settings>;

const REQUIRED = ['GATEHOUSE_P24_MERCHANT_ID', 'GATEHOUSE_P24_API_KEY', 'GATEHOUSE_P24_CRC_KEY'] as const;

/** Half a set of settings must not quietly stop the renewals. */
export function checkPrzelewy24Settings(values: Przelewy24Settings, context: z.RefinementCtx): void {
  if (przelewy24Settings.keyof().options.every((name) => values[name] === undefined)) return;
  for (const name of REQUIRED.filter((required) => values[required] === undefined))
    context.addIssue({ code: 'custom', path: [name], message: 'is required with the other GATEHOUSE_P24_ settings' });
}

export function przelewy24ConfigOf(values: Przelewy24Settings): Przelewy24Config | undefined {
  const {
    GATEHOUSE_P24_MERCHANT_ID: merchantId,
    GATEHOUSE_P24_API_KEY: apiKey,
    GATEHOUSE_P24_CRC_KEY: crcKey,
  } = values;
  if (!merchantId || !apiKey || !crcKey) return undefined;
  return {
    url: values.GATEHOUSE_P24_URL ?? 'https://secure.przelewy24.pl',
    merchantId,
    posId: values.GATEHOUSE_P24_POS_ID ?? merchantId,
    apiKey,
    crcKey,
    currencies: values.GATEHOUSE_P24_CURRENCIES ?? ['PLN'],
    notificationUrl: values.GATEHOUSE_P24_NOTIFICATION_URL,
  };
}
