import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import type { Audience, Message } from '../../../platform/message.ts';
import { payUrl } from '../links/urls.ts';
import { refOf, type Subscription } from '../model.ts';
import { entitlementsBilledBy } from '../standing.ts';
import { findSubscription } from '../store.ts';

export const about = z.looseObject({
  subscription: z.string().nullish(),
  invoice: z.string().optional(),
  number: z.string().optional(),
});
type EventData = z.infer<typeof about>;

export interface Writing {
  context: Context;
  data: EventData;
  date(instant: number): string;
}

const PAY_LINK = { secret: 'pay_url', sample: { pay_url: 'https://example.com/?gatehouse-pay=sample' } };
export const framed = (body: string) => `{{greeting}}\n\n${body}\n\n{{site_name}}\n{{site_url}}`;

export async function audienceOf({ db }: Context, subscription: Subscription): Promise<Audience> {
  const entitlement = (await entitlementsBilledBy(db, [refOf(subscription)])).get(refOf(subscription));
  const { customer_id, organization_id } = subscription;
  // After a transfer, the bills are still those of whoever pays.
  const isPayers = organization_id
    ? entitlement?.organization_id === organization_id
    : entitlement?.customer_id === customer_id && !entitlement.organization_id;
  return entitlement && isPayers
    ? { entitlementCode: entitlement.code, scope: 'finances' }
    : { customerId: subscription.customer_id };
}

/** `more` gives the values of the message's own placeholders, or nothing when it is no longer true. */
export function toSubscriber(
  message: Omit<Message, 'compose' | 'kind' | 'secret'>,
  more: (subscription: Subscription, writing: Writing) => Record<string, string> | false | undefined,
): Message {
  const hasLink = message.body.includes('{{pay_url}}');
  return {
    ...message,
    kind: 'critical',
    body: framed(message.body),
    samples: { title: 'My Plugin', ...message.samples, ...(hasLink && PAY_LINK.sample) },
    ...(hasLink && { secret: PAY_LINK.secret }),
    async compose(context, eventData) {
      const data = about.parse(eventData);
      const subscription = await findSubscription(context.db, data.subscription ?? '');
      if (!subscription) return undefined;
      const site = await context.site();
      const [date, pay_url] = [
        (instant: number) => localDate(new Date(instant), site.timeZone),
        payUrl(site, subscription),
      ];
      const values = more(subscription, { context, data, date });
      if (!values) return undefined;
      return {
        to: await audienceOf(context, subscription),
        values: { title: subscription.plan.title, ...values, ...(hasLink && { pay_url }) },
      };
    },
  };
}
