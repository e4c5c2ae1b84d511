import type { Outcome } from '../../../modules/gateways/index.ts';

export type Decline = Extract<Outcome, { outcome: 'declined' }>;

/** The card networks forbid another try after these. */
const HARD_CODES = new Set([
  'incorrect_number',
  'lost_card',
  'pickup_card',
  'stolen_card',
  'revocation_of_authorization',
  'revocation_of_all_authorizations',
  'highest_risk_level',
  'transaction_not_allowed',
]);

const AUTHENTICATION_CODES = new Set([
  'authentication_required',
  'invoice_payment_intent_requires_action',
  'subscription_payment_intent_requires_action',
]);

const METHOD_REMOVED = 'payment_method_removed';

/** Whoever holds a lost or stolen card is told no more than that it was declined. */
const REASONS = new Map([
  ['insufficient_funds', 'The card has insufficient funds.'],
  ['expired_card', 'The card has expired.'],
  ['incorrect_number', 'The card number is no longer right.'],
  ['processing_error', 'The bank could not process the payment.'],
  [METHOD_REMOVED, 'The saved card has been removed.'],
]);

export interface Failure {
  code?: string;
  decline_code?: string;
  advice_code?: string;
}

export function declineOf(failure: Failure): Decline {
  const codes = [failure.decline_code, failure.code].flatMap((code) => code || []);
  const [code = 'payment_failed'] = codes;
  const declined = { outcome: 'declined', code } as const;
  if (codes.some((one) => AUTHENTICATION_CODES.has(one)))
    return { ...declined, kind: 'authentication', reason: 'The bank asks the cardholder to confirm the payment.' };
  const isHard =
    code === METHOD_REMOVED || failure.advice_code === 'do_not_try_again' || codes.some((one) => HARD_CODES.has(one));
  return { ...declined, kind: isHard ? 'hard' : 'soft', reason: REASONS.get(code) ?? 'The payment was declined.' };
}

export const REMOVED: Failure = { code: METHOD_REMOVED };
export const UNAUTHENTICATED: Failure = { code: 'authentication_required' };
