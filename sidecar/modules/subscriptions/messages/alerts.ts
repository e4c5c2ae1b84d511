import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import { type Message, toAdminAsPublished } from '../../../platform/message.ts';
import { awaitedBy, quoteOf, type Role, readChange } from '../changes/records.ts';
import { eventOf } from '../events.ts';
import { entitlementsBilledBy } from '../standing.ts';

async function waitingFor(role: Role, { db }: Context, eventData: unknown) {
  const { change, subscription } = z.object({ change: z.string(), subscription: z.string() }).parse(eventData);
  const record = await readChange(db, change);
  if (record.state !== 'awaiting_approval' || !awaitedBy(record).includes(role)) return undefined;
  const { own, price, quantity } = quoteOf(record);
  const entitlement = (await entitlementsBilledBy(db, [record.subscription_ref])).get(record.subscription_ref);
  return { entitlement, change, subscription, plan: `${quantity} × ${own?.plan.title ?? price}` };
}

/** Where somebody has to step in. */
export const alerts: Message[] = [
  {
    name: 'subscription_set_aside',
    event: eventOf('set_aside'),
    kind: 'alert',
    subject: 'Subscription {{subscription}} could not be billed',
    body: 'Gatehouse has set subscription {{subscription}} aside: {{reason}}\n\nIt is tried again every hour. The others are billed as usual.',
    samples: { subscription: 'sub_12', reason: 'tax_rate_ids.0 is not a known rate.' },
    compose: toAdminAsPublished,
  },
  {
    name: 'downgrade_awaits_admin',
    event: eventOf('change_requested'),
    kind: 'alert',
    subject: 'A downgrade waits for your approval',
    body: 'Subscription {{subscription}} is to be changed to {{plan}}. Approve or reject change {{change}}.',
    samples: { subscription: 'sub_12', plan: '1 × My Plugin', change: 'sub_preview_sample' },
    async compose(context, data) {
      const waiting = await waitingFor('admin', context, data);
      return (
        waiting && {
          to: 'admin',
          values: { subscription: waiting.subscription, plan: waiting.plan, change: waiting.change },
        }
      );
    },
  },
  {
    name: 'downgrade_awaits_customer',
    event: eventOf('change_requested'),
    kind: 'critical',
    subject: 'A change to {{title}} waits for your approval',
    body: '{{greeting}}\n\nWe propose to change {{title}} to {{plan}}. Nothing changes unless you approve it in your account.\n\n{{site_name}}\n{{site_url}}',
    samples: { title: 'My Plugin', plan: '1 × My Plugin – Single' },
    async compose(context, data) {
      const { entitlement, plan = '' } = (await waitingFor('customer', context, data)) ?? {};
      return (
        entitlement && {
          to: { entitlementCode: entitlement.code, scope: 'finances' },
          values: { title: entitlement.title, plan },
        }
      );
    },
  },
];
