import type Stripe from 'stripe';
import type { PaymentMethod } from '../../../modules/gateways/index.ts';
import { unlessMissing } from '../accounts.ts';
import { idFrom } from '../wire/fields.ts';

export function methodOf({ id, type, card }: Stripe.PaymentMethod, customer: string): PaymentMethod {
  if (!card) return { ref: id, customer, type };
  const { brand, last4, exp_year, exp_month, fingerprint } = card;
  const expires = `${exp_year}-${String(exp_month).padStart(2, '0')}`;
  return { ref: id, customer, type, brand, last4, expires, ...(fingerprint && { fingerprint }) };
}

/** Only a method that is attached to a customer can be charged more than once. */
export async function findMethod(stripe: Stripe, ref: string): Promise<PaymentMethod | undefined> {
  const method = /^\w{1,90}$/.test(ref) ? await unlessMissing(stripe.paymentMethods.retrieve(ref)) : undefined;
  return method?.customer ? methodOf(method, idFrom(method.customer)) : undefined;
}

/**
 * Stripe has no error code for a detached method, so it is looked up. Even a deleted customer can still be retrieved.
 * One that cannot means the key of another account or mode, for which no card is to blame.
 */
export async function isRemoved(stripe: Stripe, { ref, customer }: PaymentMethod): Promise<boolean> {
  if (!customer) return true;
  const owner = await unlessMissing(stripe.customers.retrieve(customer));
  if (!owner) return false;
  return owner.deleted === true || (await findMethod(stripe, ref))?.customer !== customer;
}
