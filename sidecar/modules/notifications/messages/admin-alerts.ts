import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import type { Message } from '../../../platform/message.ts';
import { WORK_PARKED } from '../../../platform/work/process-item.ts';
import { QUEUES, type QueueName } from '../../../platform/work/queue.ts';
import { findProduct, isMapped } from '../../catalog/index.ts';
import { ENTITLEMENT_WAITING, entitlementsOfOrder, findEntitlementByCode } from '../../entitlements/index.ts';
import { PAYMENT_UNUSED, VARIATION_UNLISTED } from '../../licensing/index.ts';
import { ORDER_WITHOUT_EMAIL, PRODUCT_UNMAPPED, SOLD_AS_NEW } from '../../orders/index.ts';

interface Alert<Placeholder extends string>
  extends Pick<Message<Placeholder>, 'name' | 'event' | 'subject' | 'samples'> {
  paragraphs: string[];
  stillHolds?(context: Context, values: Record<Placeholder, string>): Promise<boolean>;
}

const fields = z.looseObject({ entitlement: z.looseObject({}).optional() });

/** Its placeholders are fields of the event, or of the event's entitlement. */
function alert<Placeholder extends string>({ paragraphs, stillHolds, ...message }: Alert<Placeholder>): Message {
  return {
    ...message,
    kind: 'alert',
    body: paragraphs.join('\n\n'),
    async compose(context, eventData) {
      const { entitlement, ...own } = fields.parse(eventData);
      const found: Record<string, unknown> = { ...entitlement, ...own };
      const entries = Object.keys(message.samples).map((name) => [name, String(found[name] ?? '')]);
      const values = Object.fromEntries(entries);
      return !stillHolds || (await stillHolds(context, values)) ? { to: 'admin', values } : undefined;
    },
  };
}

const [code, order, title, product_id] = ['PLG-2029040001', 'woocommerce:12', 'My Plugin', '42'];

/** Each says what happened and what to do about it. */
export const adminAlerts: Message[] = [
  alert({
    name: 'product_unmapped',
    event: PRODUCT_UNMAPPED,
    subject: 'Gatehouse does not know product {{product_id}}',
    paragraphs: [
      'Order {{order}} has "{{title}}" (product {{product_id}}), which is not set up in Gatehouse. It was recorded as {{code}}, without a licence key.',
      'Add the product with PUT /v1/products/{{product_id}}, marked as ignored if Gatehouse has nothing to deliver for it. If it needs keys, enable its licence settings, and they are issued and mailed for all such sales. For a FluentCart product, that step is enough. POST /v1/entitlements/{{code}}/reclassify gives this one sale another class. This mail is sent once per product.',
    ],
    samples: { product_id, title, order, code: 'ORD-2029040001' },
    stillHolds: async ({ db }, values) => !isMapped(await findProduct(db, Number(values.product_id))),
  }),
  alert({
    name: 'variation_unlisted',
    event: VARIATION_UNLISTED,
    subject: 'Variation {{variation_id}} of product {{product_id}} has no licence terms',
    paragraphs: [
      '{{code}} got a key for one site and one year. To sell it on other terms, list the variation in the product and in its licence settings. This mail is sent once per variation.',
    ],
    samples: { product_id, variation_id: '43', code },
  }),
  alert({
    name: 'buyer_waiting',
    event: ENTITLEMENT_WAITING,
    subject: 'A buyer is waiting for {{code}}',
    paragraphs: ['"{{title}}" is paid for but could not be delivered yet.', '{{reason}}'],
    samples: { code, title, reason: 'Licensing is off for product 42.' },
    async stillHolds({ db }, values) {
      const entitlement = await findEntitlementByCode(db, values.code);
      return entitlement?.status === 'active' && entitlement.provisioning === 'waiting';
    },
  }),
  alert({
    name: 'order_without_email',
    event: ORDER_WITHOUT_EMAIL,
    subject: 'Order {{order}} has no email address',
    paragraphs: [
      'The order was recorded, but no licence key could be mailed. Add an address to the order, and its keys are mailed.',
    ],
    samples: { order },
    stillHolds: async ({ db }, values) =>
      (await entitlementsOfOrder(db, values.order)).some((sold) => sold.status === 'active' && !sold.customer_id),
  }),
  alert({
    name: 'sold_as_new',
    event: SOLD_AS_NEW,
    subject: 'Order {{order}} could not renew or upgrade its licence',
    paragraphs: [
      'The licence for "{{title}}" is disabled or deleted, or was for another product or bundle. So that the payment is not lost, it was recorded as a new sale, {{code}}, and any new key is mailed to the buyer. If that is not wanted, refund the order.',
    ],
    samples: { order, title, code },
  }),
  alert({
    name: 'payment_unused',
    event: PAYMENT_UNUSED,
    subject: 'Order {{order}} paid for something that {{code}} already had',
    paragraphs: [
      'It renews a licence that never expires, or upgrades one to the variation that it is on. You may want to refund it, which leaves the licence as it is.',
    ],
    samples: { order, code },
  }),
  alert({
    name: 'work_parked',
    event: WORK_PARKED,
    subject: 'Gatehouse could not process {{kind}}',
    paragraphs: [
      'Item {{id}} of the {{queue}} was set aside: {{reason}}',
      'GET /v1/{{queue}}/{{id}} shows it, and POST /v1/{{queue}}/{{id}}/retry runs it again.',
    ],
    samples: { queue: 'inbox', id: '7', kind: 'woocommerce.order', reason: 'line_items is required.' },
    async stillHolds({ db }, { queue, id }) {
      const items = db.selectFrom(QUEUES[queue as QueueName].table).select('state');
      return (await items.where('id', '=', Number(id)).executeTakeFirst())?.state === 'parked';
    },
  }),
];
