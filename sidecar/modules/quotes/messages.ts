import { z } from 'zod';
import { localDate } from '../../../shared/calendar.ts';
import { inWords } from '../../../shared/money.ts';
import type { Context } from '../../platform/context.ts';
import type { Message } from '../../platform/message.ts';
import { sellerOf } from '../pricing/index.ts';
import { numberOf, selectQuotes } from './queries.ts';
import { isOpen, statusAt } from './statuses.ts';
import type { Quote } from './tables.ts';

const SAMPLES = {
  id: '12',
  number: 'Q-000012',
  title: 'Migration and a year of support',
  total: '1490.00 USD',
  valid_until: '2030-01-31',
  link: 'https://store.example/?gatehouse-quote=12',
  order: 'woocommerce:34',
  how_to_pay: 'https://store.example/checkout/order-pay/34/',
  reason: 'It is over our budget.',
  comment: 'Could the work start in March?',
};

const quoteEvent = z.object({
  quote: z.object({ id: z.number(), times_sent: z.number() }),
  comment_id: z.number().default(0),
  side: z.string().optional(),
});

async function valuesOf(context: Context, quote: Quote, commentId: number): Promise<typeof SAMPLES> {
  const { db, site } = context;
  const { url, timeZone } = await site();
  const comment = await db
    .selectFrom('gh_quote_comments')
    .select('body')
    .where('id', '=', commentId)
    .executeTakeFirst();
  return {
    id: String(quote.id),
    number: numberOf(quote),
    title: quote.title,
    total: inWords(quote.total, quote.currency),
    valid_until: quote.valid_until ? localDate(quote.valid_until, timeZone) : '',
    link: `${url}/?gatehouse-quote=${quote.id}`,
    order: quote.order_ref ?? '',
    how_to_pay: quote.pay_url ?? (await sellerOf(context, quote.billing_entity)).notes,
    reason: quote.rejection_reason ?? '',
    comment: comment?.body ?? '',
  };
}

interface Wording extends Pick<Message, 'name' | 'kind' | 'subject'> {
  paragraphs: string[];
  /** As things stand at sending. */
  applies(quote: Quote, event: z.infer<typeof quoteEvent>, now: Date): boolean;
}

const about = (eventName: string, { paragraphs, applies, ...wording }: Wording): Message => ({
  ...wording,
  event: `quote.${eventName}`,
  body: [...(wording.kind === 'alert' ? [] : ['{{greeting}}']), ...paragraphs].join('\n\n'),
  samples: SAMPLES,
  async compose(context, eventData) {
    const event = quoteEvent.parse(eventData);
    const quote = await selectQuotes(context.db).where('id', '=', event.quote.id).executeTakeFirst();
    if (!quote || !applies(quote, event, context.now)) return undefined;
    const to = wording.kind === 'alert' ? 'admin' : { customerId: quote.customer_id };
    return { to, values: await valuesOf(context, quote, event.comment_id) };
  },
});

const offer = (eventName: string, subject: string) =>
  about(eventName, {
    name: `quote_${eventName}`,
    kind: 'critical',
    subject,
    paragraphs: [
      '{{title}}',
      'Quote {{number}} comes to {{total}}, and is valid through {{valid_until}}. Sign in with this address to read it:',
      '{{link}}',
    ],
    applies: (quote, event, now) => isOpen(statusAt(now, quote)) && quote.times_sent === event.quote.times_sent,
  });

export const quoteMessages: Message[] = [
  offer('sent', 'Your quote {{number}} from {{site_name}}'),
  offer('resent', 'Your renewed quote {{number}} from {{site_name}}'),
  about('ordered', {
    name: 'quote_ordered',
    kind: 'critical',
    subject: 'Quote {{number}} is accepted',
    paragraphs: [
      'Thank you. Order {{order}} is for {{total}}, and we deliver it as soon as it is paid.',
      '{{how_to_pay}}',
    ],
    applies: ({ status }) => status === 'accepted',
  }),
  about('commented', {
    name: 'quote_answered',
    kind: 'optional',
    subject: 'A comment on quote {{number}}',
    paragraphs: ['{{comment}}', '{{link}}'],
    applies: ({ status }, { side }) => side === 'seller' && status !== 'draft',
  }),
  about('commented', {
    name: 'quote_commented',
    kind: 'alert',
    subject: 'The customer has commented on quote {{number}}',
    paragraphs: ['{{comment}}', 'Answer with POST /v1/quotes/{{id}}/comments.'],
    applies: (_quote, { side }) => side === 'customer',
  }),
  about('accepted', {
    name: 'quote_accepted',
    kind: 'alert',
    subject: 'Quote {{number}} for {{total}} was accepted',
    paragraphs: ['{{title}}', 'It is delivered once its order is paid.'],
    applies: () => true,
  }),
  about('rejected', {
    name: 'quote_rejected',
    kind: 'alert',
    subject: 'Quote {{number}} for {{total}} was rejected',
    paragraphs: ['{{title}}', 'The reason given: {{reason}}'],
    applies: ({ status }) => status === 'rejected',
  }),
];
