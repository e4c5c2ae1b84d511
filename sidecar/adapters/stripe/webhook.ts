import { z } from 'zod';
import { dataOf, requiredText } from '../../../shared/schemas.ts';
import type { StripeAccount } from '../../platform/config/stripe-settings.ts';
import { Refusal } from '../../platform/errors.ts';
import { parseJson, signedBody } from '../../platform/http/body.ts';
import { plainRoute, type Route } from '../../platform/http/route.ts';
import type { Logger } from '../../platform/logger.ts';
import { validate } from '../../platform/validate.ts';
import type { Inbox } from '../../platform/work/inbox.ts';
import { type Accounts, loadSdk, settingOf } from './accounts.ts';
import { stripeEvent } from './events/event.ts';
import { EVENT_HANDLERS } from './events/index.ts';

export const EVENT_KIND = 'stripe.event';

const MAX_DELIVERY_BYTES = 2 * 1024 * 1024;
const TOLERANCE_SECONDS = 300;

export const accountParams = z.object({ account: requiredText(32).toLowerCase() });

/** The age is counted in real time, whatever a test clock says. */
async function signatureFault(account: StripeAccount, body: Buffer, header: unknown): Promise<string | undefined> {
  if (!account.webhookSecret) return `${settingOf(account, 'WEBHOOK_SECRET')} is not set.`;
  const { signature } = (await loadSdk()).webhooks;
  try {
    // Given bytes, the SDK would drop a byte-order mark that was never signed.
    if (signature?.verifyHeader(body.toString(), String(header), account.webhookSecret, TOLERANCE_SECONDS))
      return undefined;
  } catch {
    // The SDK's explanation quotes the end of the secret.
  }
  return `Stripe-Signature does not match the body, or is over ${TOLERANCE_SECONDS} seconds old.`;
}

/** Whoever has a payment's client secret can confirm it. */
const withoutSecrets = (key: string, value: unknown) => (key === 'client_secret' ? undefined : value);

export function webhookRoute(accounts: Accounts, inbox: Inbox, log: Logger): Route {
  return plainRoute({
    method: 'POST',
    path: '/v1/webhooks/stripe/{account}',
    summary: "Take a Stripe event, signed with the account's webhook secret",
    access: 'public',
    params: accountParams,
    body: signedBody(z.looseObject({ id: z.string(), type: z.string(), created: z.number() }), MAX_DELIVERY_BYTES),
    response: dataOf(z.object({ status: z.enum(['received', 'ignored']) })),
    async handle({ params, body, headers }) {
      const account = accounts.require(params.account);
      const fault = await signatureFault(account, body, headers['stripe-signature']);
      if (fault) {
        log.error({ account: account.name, fault }, 'Stripe delivery refused');
        throw new Refusal(401, 'invalid_signature', fault);
      }
      const event = parseJson(body);
      const { type } = validate(stripeEvent.pick({ type: true }), event, 'body');
      if (!EVENT_HANDLERS.has(type)) return { data: { status: 'ignored' as const } };

      // One that cannot be applied is parked and the admin is told. Stripe would only send the same again.
      await inbox.receive(EVENT_KIND, JSON.stringify({ account: account.name, event }, withoutSecrets));
      return { data: { status: 'received' as const } };
    },
  });
}
