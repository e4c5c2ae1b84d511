import { amount, choice, choices, count, days, daysBefore, delays, flag, percentage } from './field.ts';

export const CHANNELS = ['email', 'portal', 'sms', 'whatsapp'] as const;
export const PRIORITIES = ['low', 'normal', 'high', 'urgent'] as const;

export const STRATEGIES = [
  'auto',
  'keep_date',
  'reset_period',
  'cost_based',
  'add_remaining_days',
  'credit_next_invoice',
  'at_period_end',
  'none',
] as const;

const CREDIT_FATES = ['forfeit', 'retain', 'proportional'] as const;

/** Validation, the API, the screens and the manual's table are all made from this. Released names stay. */
export const POLICIES = {
  credit: {
    expiration_months: count(12, [0, 1200], 'Months for which granted credits last. 0 is for ever.'),
    purchased_expiration_months: count(12, [0, 1200], 'The same, for credits that were bought on their own.'),
    grace_days_before_expiration: days(30, 'Days before credits expire at which the customer is warned.'),
    grace_days_after_expiration: days(0, 'Days for which expired credits can still be spent.'),
    block_when_exhausted: flag(false, 'Whether service requests are refused once credits run out.'),
    consumption_order: choice(['fifo', 'lifo'], 'fifo', 'Whether the oldest or the newest credits are spent first.'),
  },
  payment_recovery: {
    trigger: choice(['first_failure', 'retry_exhausted'], 'retry_exhausted', 'When a failed payment suspends.'),
    anticipate_suspension: flag(false, 'Whether the first failure suspends if another bill failed in the past year.'),
    suspended_to_cancelled_days: days(30, 'Days from a suspension for non-payment to cancellation.'),
    auto_reactivate_on_payment: flag(true, 'Whether paying lifts that suspension without an admin.'),
    retry_hours: delays([4, 24, 72], 'Hours before each retry of a subscription that Gatehouse bills.'),
    bundle_failure: choice(
      ['cancel_all', 'retry_each'],
      'cancel_all',
      'Whether a failed bundle has one retry and is then cancelled, or its subscriptions are retried one by one.',
    ),
  },
  tier_change: {
    timing: choice(
      ['auto', 'immediate', 'next_cycle'],
      'auto',
      'When a change takes effect. With auto the strategy decides: by default upgrades at once, downgrades at the next cycle.',
    ),
    strategy: choice(STRATEGIES, 'auto', 'How a change is priced, for subscriptions that Gatehouse bills.'),
    credit_after_tax: flag(false, "Whether a change's credit and coupon come off after tax."),
    downgrade_approval: choice(['none', 'admin', 'customer', 'both'], 'none', 'Who must approve a downgrade.'),
    cooldown_days: days(0, 'Days that must pass between two changes.'),
    credits_on_change: choice(CREDIT_FATES, 'retain', 'What happens to unspent credits.'),
  },
  cancellation: {
    portal_visibility_days: days(90, 'Days for which the portal still shows an entitlement that has ended.'),
    expired_to_cancelled_days: days(30, 'Days from expiry to cancellation. It never comes before the grace days end.'),
    data_retention_days: days(365, 'Days from cancellation to the purge of operational data.'),
    offer_data_export: flag(true, 'Whether the customer is offered an export of their data, and can fetch it.'),
  },
  notification: {
    channels: choices(
      CHANNELS,
      ['email', 'portal'],
      'Where the customer is notified. SMS and WhatsApp have no sender yet.',
    ),
    expiry_reminder_days: daysBefore([30, 7, 1], 'Days before an entitlement ends that is not meant to be renewed.'),
    card_expiry_days: count(
      30,
      [0, 365],
      'Days before a saved card expires at which the customer is warned. 0 is never.',
    ),
    low_balance_percent: count(20, [0, 100], 'The share of credits left at which the customer is told. 0 is never.'),
    allow_opt_out: flag(true, 'Whether customers can switch off notifications that are not critical.'),
  },
  provisioning: {
    auto: flag(true, 'Whether resources are set up without waiting for an admin.'),
    require_approval: choice(['none', 'admin', 'customer', 'both'], 'none', 'Who must approve before they are set up.'),
    notify_webhook: flag(true, 'Whether webhook endpoints are told once they are set up.'),
    retry_on_failure: flag(true, 'Whether a failed set-up is tried again by itself.'),
    max_retries: count(3, [0, 20], 'How often it is tried again.'),
    deprovision_on_cancel: flag(false, 'Whether cancelling removes resources, besides switching them off.'),
    auto_create_contract: flag(true, 'Whether a service gets a contract.'),
  },
  renewal: {
    auto_renew: flag(
      true,
      'Whether a subscription may go on charging. If not, it is stopped at the end of its period.',
    ),
    grace_days_pre_expiry: count(7, [0, 365], 'Days before expiry at which an automatic renewal is announced as due.'),
    grace_days_post_expiry: count(
      15,
      [0, 3650],
      'Days after expiry for which resources keep working, and a renewal counts from the old date.',
    ),
    renewal_pricing: choice(
      ['same', 'current'],
      'same',
      "Whether a renewal costs what was first paid, or today's price.",
    ),
    early_renewal_days: days(30, 'Days before expiry from which the customer can renew in the portal.'),
    renewal_reminder_days: daysBefore([30, 7, 1], 'Days before expiry at which the customer is reminded to renew.'),
    failed_renewal_retries: count(3, [0, 50], 'Failed retries of one bill after which retries count as exhausted.'),
    block_downgrade_at_renewal: flag(false, 'Whether a renewal may not be for a cheaper variation.'),
  },
  trial: {
    enabled: flag(true, 'Whether trials are offered.'),
    duration_days: count(14, [1, 3650], 'How long a trial lasts.'),
    auto_convert: flag(true, 'Whether its end starts the paid subscription.'),
    require_payment_method: flag(false, 'Whether starting one needs a payment method.'),
    max_per_organization: count(1, [0, 1000], 'Trials that one organization or lone buyer may have.'),
    allow_admin_extension: flag(true, 'Whether an admin can extend one.'),
  },
  refund: {
    refund_window_days: {
      ...days(30, 'Days after a payment in which the customer can ask for a refund. 0 is never.'),
      classDefaults: { SVC: 0, EDU: 7 },
    },
    auto_refund: flag(false, 'Whether requests up to the amount below are granted without approval.'),
    auto_refund_max: amount('100.00', "The most that is refunded that way, in the order's currency."),
    approval_required: choice(['admin', 'none'], 'admin', 'Who must approve the other requests.'),
    allow_partial_refunds: flag(true, 'Whether less than the whole payment can be asked for.'),
    cancel_entitlement: flag(true, 'Whether a full refund cancels the entitlement.'),
    credits_on_refund: choice(CREDIT_FATES, 'forfeit', 'What happens to unspent credits.'),
  },
  sla: {
    response_time_hours: count(8, [1, 10_000], 'Support hours within which a request must get its first reply.'),
    resolution_time_hours: count(40, [1, 10_000], 'Support hours within which it must be resolved.'),
    uptime_target: percentage('99.9', 'The share of each month for which an environment must be up.'),
    support_hours: choice(['business', 'extended', '24x7'], 'business', 'The hours that count.'),
    auto_escalation: flag(true, 'Whether a missed deadline escalates the request.'),
    priority_levels: choices(PRIORITIES, [...PRIORITIES], 'The priorities that a request may have.', {
      mayBeEmpty: false,
    }),
  },
};
