import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { dataOf } from '../../../shared/schemas.ts';
import { secretsMatch } from '../../platform/crypto.ts';
import { Refusal } from '../../platform/errors.ts';
import { decodeText, parseJson, signedBody } from '../../platform/http/body.ts';
import { plainRoute, type Route } from '../../platform/http/route.ts';
import { validate } from '../../platform/validate.ts';
import type { Inbox } from '../../platform/work/inbox.ts';
import { wooOrder } from './order.ts';
import { wooProduct } from './product.ts';
import { wooSubscription } from './subscriptions/subscription.ts';

const MAX_DELIVERY_BYTES = 8 * 1024 * 1024;

const SCHEMAS = { order: wooOrder, product: wooProduct, subscription: wooSubscription };

/** Deletions carry nothing but an id, and undo nothing that was sold. */
function resourceOf(topic: string) {
  const resource = /^(order|product|subscription)\.(created|updated|restored|published|switched)$/.exec(topic)?.[1];
  return resource as keyof typeof SCHEMAS | undefined;
}

export interface WebhookDependencies {
  secret: string | undefined;
  inbox: Inbox;
}

function checkSignature(secret: string | undefined, body: Buffer, signature: unknown): void {
  if (!secret) throw new Refusal(401, 'invalid_signature', 'GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET is not set.');
  if (!secretsMatch(createHmac('sha256', secret).update(body).digest('base64'), String(signature))) {
    throw new Refusal(401, 'invalid_signature', 'X-WC-Webhook-Signature does not match the body.');
  }
}

export function webhookRoute({ secret, inbox }: WebhookDependencies): Route {
  return plainRoute({
    method: 'POST',
    path: '/v1/webhooks/woocommerce',
    summary: "Take a WooCommerce order, product or subscription webhook, signed with the webhook's secret",
    access: 'public',
    body: signedBody(z.union(Object.values(SCHEMAS)), MAX_DELIVERY_BYTES),
    response: dataOf(z.object({ status: z.enum(['received', 'ignored']) })),
    async handle({ body, headers }) {
      const isPing = body.length < 64 && /^webhook_id=\d+$/.test(body.toString());
      if (isPing) return { data: { status: 'ignored' as const } };
      checkSignature(secret, body, headers['x-wc-webhook-signature']);
      const resource = resourceOf(String(headers['x-wc-webhook-topic'] || 'order.updated'));
      if (!resource) return { data: { status: 'ignored' as const } };

      // WooCommerce never sends a delivery again, so even one that cannot be read is kept, and the admin is told.
      const record = parseJson(body);
      await inbox.receive(`woocommerce.${resource}`, decodeText(body));
      validate<unknown>(SCHEMAS[resource], record, resource);
      return { data: { status: 'received' as const } };
    },
  });
}
