import { z } from 'zod';
import type { Message } from '../../platform/message.ts';
import { findEntitlementByCode, isRevoked, SUBSCRIPTION_SHARED, suspensionsOf } from '../entitlements/index.ts';
import { endRequest } from './end-subscriptions.ts';
import { AWAITS_REACTIVATION, END_REFUSED, PLAN_NOT_FOLLOWED, RENEWED, UPGRADE_STRANDED } from './events.ts';

const SAMPLES = { code: 'PLG-2026040001', subscription: 'stripe:sub_1' };

const ACTIONS = { now: 'ended', period_end: 'stopped at the end of its period', never: 'resumed' };

const entitlement = z.object({ code: z.string() });

const alert = (message: Omit<Message, 'kind' | 'compose'>, values: z.ZodType<Record<string, string>>): Message => ({
  ...message,
  kind: 'alert',
  compose: async (_context, data) => ({ to: 'admin', values: values.parse(data) }),
});

export const adminAlerts: Message[] = [
  alert(
    {
      name: 'subscription_end_refused',
      event: END_REFUSED,
      subject: 'Subscription {{subscription}} could not be {{action}}',
      body: 'Subscription {{subscription}}, which pays for {{code}}, could not be {{action}}. {{reason}}\n\nPlease do this where it is billed.',
      samples: { ...SAMPLES, action: ACTIONS.now, reason: 'Its biller does not know it.' },
    },
    endRequest
      .extend({ reason: z.string() })
      .transform(({ when, ...values }) => ({ ...values, action: ACTIONS[when] })),
  ),
  alert(
    {
      name: 'subscription_shared',
      event: SUBSCRIPTION_SHARED,
      subject: 'Subscription {{subscription}} still charges for {{code}}',
      body: 'Subscription {{subscription}} should no longer charge for {{code}}. It was left running, because it also pays for {{other_code}}.\n\nPlease take the item off it where it is billed.',
      samples: { ...SAMPLES, other_code: 'ENV-2026040002' },
    },
    z.object({ subscription: z.string(), code: z.string(), other_code: z.string() }),
  ),
  alert(
    {
      name: 'upgrade_stranded',
      event: UPGRADE_STRANDED,
      subject: 'Order {{order}} upgraded {{code}}, which is cancelled',
      body: 'A refund or a lost dispute has cancelled {{code}}. Order {{order}} paid only the difference for an upgrade of it, so it buys nothing by itself.\n\nPlease refund that order too, or reinstate the entitlement.',
      samples: { code: SAMPLES.code, order: 'woocommerce:12' },
    },
    z.object({ order: z.string(), code: z.string() }),
  ),
  {
    name: 'subscription_plan_not_followed',
    event: PLAN_NOT_FOLLOWED,
    subject: 'Subscription {{subscription}} no longer matches {{code}}',
    body: 'Subscription {{subscription}} now bills for another product, or another variation of a bundle, which {{code}} cannot become. It keeps the time that was paid for.\n\nPlease check that the customer has what they now pay for.',
    samples: SAMPLES,
    kind: 'alert',
    async compose({ db }, data) {
      const {
        subscription,
        entitlement: { code },
      } = z.object({ subscription: z.string(), entitlement }).parse(data);
      // The store's own order for the change may have retired it since.
      const current = await findEntitlementByCode(db, code);
      return current && !isRevoked(current) ? { to: 'admin', values: { subscription, code } } : undefined;
    },
  },
  alert(
    {
      name: 'entitlement_awaits_reactivation',
      event: AWAITS_REACTIVATION,
      subject: '{{code}} is paid, and waits to be resumed',
      body: 'Bill {{bill}} for {{code}} is settled. Its policy leaves reactivation to an admin, so it stays suspended until you resume it.',
      samples: { code: SAMPLES.code, bill: 'stripe:in_1' },
    },
    z.object({ bill: z.string(), entitlement }).transform(({ bill, entitlement: { code } }) => ({ bill, code })),
  ),
  {
    name: 'renewed_while_suspended',
    event: RENEWED,
    concerns: ({ entitlement: renewed }) => (renewed as { suspended_at: string | null }).suspended_at !== null,
    subject: '{{code}} was paid for, but is suspended',
    body: 'Order {{order}} renewed {{code}}, which gives no access while it is on hold or disputed.\n\nPlease resume it, or refund the order.',
    samples: { code: SAMPLES.code, order: 'woocommerce:12' },
    kind: 'alert',
    async compose({ db }, data) {
      const { order, entitlement: named } = z.object({ order: z.string().nullable(), entitlement }).parse(data);
      const current = await findEntitlementByCode(db, named.code);
      if (!order || current?.status !== 'active') return undefined;
      // A hold that names a bill has an alert of its own.
      const isHeld = (await suspensionsOf(db, [current.id])).some(
        ({ reason, ref }) => reason === 'dispute' || (reason === 'admin' && ref === ''),
      );
      return isHeld ? { to: 'admin', values: { code: current.code, order } } : undefined;
    },
  },
];
