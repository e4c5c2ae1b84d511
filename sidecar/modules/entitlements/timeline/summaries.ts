import type { Trigger } from '../lifecycle.ts';

type Details = Record<string, unknown>;

const TRIGGERS: Record<Trigger, string> = {
  dispute_lost: 'a dispute over its payment was lost',
  dispute_reversed: 'a lost dispute was overturned',
  order_refunded: 'it was refunded in full',
  order_cancelled: 'its order was cancelled',
  order_paid: 'its order was paid',
  line_removed: 'it was taken off its order',
  line_restored: 'it was put back on its order',
  lapsed: 'it expired and was not renewed',
  left_unpaid: 'a failed payment was never made good',
  subscription_deleted: 'its subscription was ended at once',
  won_back: 'it was renewed',
  admin_cancelled: 'an admin decided so',
  admin_reinstated: 'an admin decided so',
};

export const SUSPENSIONS: Record<string, string> = {
  dispute: 'a payment is disputed',
  non_payment: 'a payment failed',
  admin: 'an admin put it on hold',
};

const END_REQUESTS: Record<string, string> = {
  now: 'end the subscription',
  period_end: 'stop the subscription at the end of its period',
  never: 'resume the subscription',
};

const triggerOf = ({ trigger }: Details) => TRIGGERS[trigger as Trigger];
const suspended = ({ reason }: Details) => `Suspended, because ${SUSPENSIONS[String(reason)]}.`;
const reminded = ({ days_left }: Details) => `A reminder fell due, with ${days_left} days left.`;

function amended({ because: _because, decided_by: _decided, ...fields }: Details): string {
  const changes = Object.entries(fields).map(([name, value]) => `${name} to ${value ?? 'none'}`);
  return `Changed ${changes.join(', ')}.`;
}

const memberOf = ({ member }: Details) => member as { email: string; role: string; scopes: string[] };

function memberChanged(details: Details): string {
  const { email, role, scopes } = memberOf(details);
  return `In its organization, ${email} now has the role ${role} and these scopes: ${scopes.join(', ') || 'none'}.`;
}

const SUMMARIES: Record<string, (details: Details) => string> = {
  'entitlement.created': ({ order }) => (order ? `Created for order ${order}.` : 'Created without an order.'),
  'entitlement.amended': amended,
  'entitlement.cancelled': (details) => `Cancelled, because ${triggerOf(details)}.`,
  'entitlement.reinstated': (details) => `Reinstated, because ${triggerOf(details)}.`,
  'entitlement.kept_after_refund': () => 'Refunded in full, and kept.',
  'entitlement.suspended': suspended,
  'entitlement.suspension_added': suspended,
  'entitlement.resumed': ({ reason }) => `The last suspension (${reason}) was lifted.`,
  'entitlement.suspension_lifted': ({ reason }) => `One suspension (${reason}) was lifted.`,
  'entitlement.expired': () => 'Its paid time ran out.',
  'entitlement.renewal_reminder': reminded,
  'entitlement.expiry_reminder': reminded,
  'entitlement.renewal_due': ({ days_left }) => `Its subscription is to renew it in ${days_left} days.`,
  'entitlement.deprovisioned': () => 'Its resources were removed.',
  'entitlement.purged': () => 'Its operational data was erased.',
  'entitlement.renewal_reverted': () => 'A renewal was taken back.',
  'entitlement.payment_passed_on': () => 'A payment that still stands was passed on.',
  'entitlement.renewal_declined': () => 'It was set to end with the time that is paid for.',
  'entitlement.key_withheld': () => 'One key of its bundle was switched off.',
  'subscription.end_requested': ({ when }) => `Its biller was asked to ${END_REQUESTS[String(when)]}.`,
  'license.key_regenerated': () => 'The key was replaced, so the old one no longer works.',
  'license.site_deactivated': ({ site }) => `The seat of ${site ?? 'a site'} was freed.`,
  'organization.member_changed': memberChanged,
  'organization.member_removed': (details) => `${memberOf(details).email} is no longer a member of its organization.`,
};

/** An action without a wording of its own reads like "License site activated." */
export function summaryOf(action: string, details: Details): string {
  const words = action.replace(/[._]/g, ' ');
  const summary = SUMMARIES[action]?.(details) ?? `${words.charAt(0).toUpperCase()}${words.slice(1)}.`;
  return details.because ? `${summary} ${details.because}` : summary;
}
