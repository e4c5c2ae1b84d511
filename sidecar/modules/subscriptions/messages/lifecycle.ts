import type { Message } from '../../../platform/message.ts';
import { eventOf } from '../events.ts';
import { hasEnded } from '../rules.ts';
import { toSubscriber } from './to-subscriber.ts';

export const lifecycleMessages: Message[] = [
  toSubscriber(
    {
      name: 'subscription_paused',
      event: eventOf('paused'),
      subject: '{{title}} is paused',
      body: 'Your subscription to {{title}} is paused, and you will not be charged while it is. It is paid until {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    ({ status, term }, { date }) => status === 'paused' && { paid_until: date(term.end) },
  ),
  toSubscriber(
    {
      name: 'subscription_resumed',
      event: eventOf('resumed'),
      subject: '{{title}} is running again',
      body: 'Your subscription to {{title}} is no longer paused, and renews as before.',
      samples: {},
    },
    ({ status }) => status === 'active' && {},
  ),
  toSubscriber(
    {
      name: 'subscription_cancellation_scheduled',
      event: eventOf('cancellation_scheduled'),
      subject: '{{title}} will not be renewed',
      body: 'Your subscription to {{title}} will not be renewed. You keep it until {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    ({ ending, term, bill }, { date }) =>
      ending === 'period_end' && { paid_until: date((bill?.pay_by ? bill.term : term).end) },
  ),
  toSubscriber(
    {
      name: 'subscription_cancellation_withdrawn',
      event: eventOf('cancellation_withdrawn'),
      subject: '{{title}} is set to renew',
      body: 'The cancellation of {{title}} is withdrawn, so it renews on {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    (subscription, { date }) =>
      !subscription.ending && !hasEnded(subscription) && { paid_until: date(subscription.term.end) },
  ),
  toSubscriber(
    {
      name: 'subscription_plan_changed',
      event: eventOf('plan_changed'),
      subject: 'Your plan is now {{title}}',
      body: 'Your subscription is now for {{quantity}} × {{title}}, and runs until {{paid_until}}.',
      samples: { quantity: '1', paid_until: '2027-04-30' },
    },
    ({ plan, term, status }, { data, date }) =>
      status === 'active' && plan.price === data.to && { quantity: String(plan.quantity), paid_until: date(term.end) },
  ),
  toSubscriber(
    {
      name: 'subscription_change_scheduled',
      event: eventOf('change_scheduled'),
      subject: '{{title}} changes on {{paid_until}}',
      body: 'You keep {{title}} until {{paid_until}}. Your subscription then renews as {{plan}}.',
      samples: { plan: '1 × My Plugin – Single', paid_until: '2027-04-30' },
    },
    ({ next_plan: next, term }, { data, date }) =>
      next && next.price === data.to && { plan: `${next.quantity} × ${next.title}`, paid_until: date(term.end) },
  ),
  toSubscriber(
    {
      name: 'subscription_bundle_failed',
      event: eventOf('cancelled'),
      subject: '{{title}} will not be renewed',
      body: 'The payment that was to renew {{title}} has failed again, so the subscription is cancelled. It is paid until {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    // One that is cut off is told so by its entitlement.
    ({ term, is_cut }, { data, date }) => data.reason === 'bundle_failed' && !is_cut && { paid_until: date(term.end) },
  ),
];
