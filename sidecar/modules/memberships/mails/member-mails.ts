import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import { type Entitlement, findEntitlement } from '../../entitlements/index.ts';
import { ownStatusOf, PAID_BY_HAND } from '../../orders/index.ts';
import { itemView, progressView } from '../drip/timeline.ts';
import { leadOf } from '../grants/dates.ts';
import { readMember, spansOn } from '../grants/member.ts';
import { daysLeft } from '../instants.ts';
import { contentLists, listOf } from './content-lists.ts';
import type { MemberMail, Writing } from './to-member.ts';

/** The link that renews an entitlement, where one can. */
export type RenewalUrl = (context: Context, entitlement: Entitlement) => Promise<string | undefined | null>;

const REASONS = new Map([
  ['admin', ''],
  ['refund', 'Its payment was refunded.'],
  ['dispute_lost', 'Its payment was reversed after a dispute.'],
  ['order_cancelled', 'Its order was cancelled.'],
  ['line_removed', 'It was taken off its order.'],
  ['subscription_cancelled', 'Its subscription was cancelled.'],
  ['transferred', 'It was moved to another account.'],
  ['dispute', 'A payment for it is being disputed.'],
  ['non_payment', 'Its renewal has not been paid.'],
  ['anchor_overdue', 'Its dues have not been paid. It resumes when they are.'],
]);

/** What is no code of ours is an admin's own words. */
const reasonOf = ({ view: { reason } }: Writing) => REASONS.get(reason ?? 'admin') ?? reason ?? '';

const unlocked = z.object({
  items: z.array(itemView),
  count: z.number(),
  progress: progressView,
  next_unlock: itemView.nullable(),
});

const [account_url, pricing] = ['https://example.com/account/', 'https://example.com/pricing/'];
const resources_list = 'It gives you:\n- Lesson 1: https://example.com/?p=11';

async function leadEntitlement({ context, grant }: Writing): Promise<Entitlement | undefined> {
  const { entitlement_id } = leadOf(spansOn(await readMember(context, grant.user_id), grant.plan_id)).source;
  return entitlement_id === null ? undefined : findEntitlement(context.db, entitlement_id);
}

export function memberMails(renewalUrl: RenewalUrl): MemberMail[] {
  async function whereToPay(writing: Writing): Promise<string> {
    const { expires_at, meta } = writing.view;
    // Renewing adds nothing to a term that is paid to its end. Buying again does.
    const entitlement = expires_at !== meta.membership_term_ends_at && (await leadEntitlement(writing));
    return (entitlement && (await renewalUrl(writing.context, entitlement))) || writing.link('pricing_url');
  }

  return [
    {
      name: 'access_granted',
      event: 'granted',
      status: 'active',
      kind: 'critical',
      subject: 'Welcome to {{plan_name}}',
      paragraphs: [
        'You are now a member of {{plan_name}}. {{trial}}',
        '{{resources_list}}',
        '{{drip_schedule}}',
        'Sign in as {{user_email}}:\n{{account_url}}',
      ],
      samples: {
        account_url,
        resources_list,
        drip_schedule: 'Still to come:\n- Lesson 2: 2030-05-07',
        trial: 'Your trial lasts until 2030-05-14.',
      },
      fill: async (writing) => ({
        ...(await contentLists(writing)),
        account_url: writing.link('account_url'),
        trial: writing.view.trial_ends_at ? `Your trial lasts until ${writing.date(writing.view.trial_ends_at)}.` : '',
      }),
    },
    {
      name: 'access_expiring',
      event: 'expiring_soon',
      status: 'active',
      kind: 'optional',
      subject: 'Your {{plan_name}} membership ends on {{expires_at}}',
      paragraphs: [
        'Your {{plan_name}} membership ends on {{expires_at}}, and will not renew by itself.',
        '{{resources_list}}',
        'You can renew it here:\n{{renewal_url}}',
      ],
      samples: { days: '7', expires_at: '2030-04-30', renewal_url: pricing, resources_list },
      async fill(writing) {
        const { context, view, event, date } = writing;
        if (!view.expires_at || view.expires_at !== event.grant.expires_at || view.renews) return false;
        const { resources_list } = await contentLists(writing);
        const days = String(daysLeft(context.now, new Date(view.expires_at)));
        return { days, expires_at: date(view.expires_at), renewal_url: await whereToPay(writing), resources_list };
      },
    },
    {
      name: 'access_expired',
      event: 'expired',
      status: 'expired',
      kind: 'critical',
      subject: 'Your {{plan_name}} {{membership_or_trial}} has ended',
      paragraphs: [
        'Your {{plan_name}} {{membership_or_trial}} ended on {{expires_at}}.',
        'You can take it up again here:\n{{renewal_url}}',
      ],
      samples: { membership_or_trial: 'membership', expires_at: '2030-04-30', renewal_url: pricing },
      fill: async (writing) => ({
        membership_or_trial: writing.view.trial_ends_at ? 'trial' : 'membership',
        expires_at: writing.date(writing.view.access_until),
        renewal_url: await whereToPay(writing),
      }),
    },
    {
      name: 'access_revoked',
      event: 'revoked',
      status: 'revoked',
      kind: 'critical',
      subject: 'Your access to {{plan_name}} has ended',
      paragraphs: [
        'Your access to {{plan_name}} has ended. {{reason}}',
        'You can join again here:\n{{repurchase_url}}',
        'If you did not expect this, please tell us:\n{{support_url}}',
      ],
      samples: {
        reason: 'Its payment was refunded.',
        repurchase_url: pricing,
        support_url: 'https://example.com/support/',
      },
      // A change of plan is told by the welcome to the new one.
      fill: (writing) =>
        writing.view.reason !== 'plan_changed' && {
          reason: reasonOf(writing),
          repurchase_url: writing.link('pricing_url'),
          support_url: writing.link('support_url'),
        },
    },
    {
      name: 'drip_unlocked',
      event: 'drip_unlocked',
      status: 'active',
      kind: 'optional',
      subject: 'New in {{plan_name}}: {{resource_title}}',
      paragraphs: ['{{resources_list}}', '{{progress}} of {{plan_name}} is now open to you. {{next_drip_item}}'],
      samples: {
        ...{ resource_title: 'Lesson 2', resource_url: 'https://example.com/?p=12', progress: '50%' },
        resources_list: 'You can now open:\n- Lesson 2: https://example.com/?p=12',
        next_drip_item: 'Next is Lesson 3, on 2030-05-14.',
      },
      fill({ event, date, link }) {
        const { items, count, progress, next_unlock: next } = unlocked.parse(event);
        const first = items.find(({ title }) => title !== null);
        return {
          resource_title: first?.title ?? 'more content',
          resource_url: first?.url ?? link('account_url'),
          resources_list:
            listOf('You can now open:', items, count, ({ url }) => url) ||
            `You can now open more:\n${link('account_url')}`,
          progress: `${progress.percent}%`,
          next_drip_item: next
            ? `${next.title ? `Next is ${next.title},` : 'More follows'} on ${date(next.unlock_at)}.`
            : '',
        };
      },
    },
    {
      name: 'membership_paused',
      event: 'paused',
      status: 'paused',
      kind: 'critical',
      subject: 'Your {{plan_name}} membership is paused',
      paragraphs: [
        'Your {{plan_name}} membership is paused, so its content is closed to you for now. {{reason}}',
        '{{resume_url}}',
      ],
      samples: { reason: 'Its renewal has not been paid.', resume_url: account_url },
      fill: async (writing) => ({
        reason: reasonOf(writing),
        resume_url:
          writing.view.reason === 'anchor_overdue' && !writing.view.renews
            ? await whereToPay(writing)
            : writing.link('account_url'),
      }),
    },
    {
      name: 'membership_resumed',
      event: 'resumed',
      status: 'active',
      kind: 'critical',
      subject: 'Your {{plan_name}} membership has resumed',
      paragraphs: ['You can open the content of {{plan_name}} again.', 'Expires: {{expires_at}}', '{{account_url}}'],
      samples: { expires_at: '2030-04-30', account_url },
      fill: ({ view, date, link }) => ({ expires_at: date(view.expires_at), account_url: link('account_url') }),
    },
    {
      name: 'trial_expiring',
      event: 'trial_expiring',
      status: 'active',
      kind: 'critical',
      subject: 'Your {{plan_name}} trial ends on {{trial_ends_at}}',
      paragraphs: ['Your trial of {{plan_name}} ends on {{trial_ends_at}}. {{outcome}}', '{{upgrade_url}}'],
      samples: {
        days: '3',
        trial_ends_at: '2030-04-30',
        outcome: 'To keep your access, join here:',
        upgrade_url: pricing,
      },
      async fill(writing) {
        const { context, view, date, link } = writing;
        const entitlement = view.renews && (await leadEntitlement(writing));
        // Its subscription asks for a card at this time, with a link that only it can give.
        if (!view.trial_ends_at || (entitlement && (await ownStatusOf(context.db, entitlement)) === PAID_BY_HAND))
          return false;
        return {
          days: String(daysLeft(context.now, new Date(view.trial_ends_at))),
          trial_ends_at: date(view.trial_ends_at),
          outcome: view.renews
            ? 'Your first payment is then due, unless you cancel before:'
            : 'To keep your access, join here:',
          upgrade_url: link(view.renews ? 'account_url' : 'pricing_url'),
        };
      },
    },
    {
      name: 'trial_converted',
      event: 'trial_converted',
      status: 'active',
      kind: 'critical',
      subject: 'You are now a full member of {{plan_name}}',
      paragraphs: [
        'Thank you for your payment. Your trial of {{plan_name}} is now a full membership.',
        'Expires: {{expires_at}}',
        '{{account_url}}',
      ],
      samples: { expires_at: '2030-04-30', account_url },
      fill: ({ view, date, link }) => ({ expires_at: date(view.expires_at), account_url: link('account_url') }),
    },
  ];
}
