import type { Change } from '../../../platform/context.ts';

export const LICENSE_MAIL_REQUESTED = 'license.mail_requested';

/** Mails the key to its customer, unless that customer has had it before. */
export function mailKeyOnce(change: Change, licenseId: number, customerId: number): Promise<void> {
  return change.publish(LICENSE_MAIL_REQUESTED, { license_id: licenseId }, `${licenseId}:${customerId}`);
}

/** Mails the key again, to the buyer or to another address. */
export async function mailKeyAgain(change: Change, licenseId: number, email: string | undefined): Promise<void> {
  await change.audit(LICENSE_MAIL_REQUESTED, `license:${licenseId}`, { email });
  await change.publish(LICENSE_MAIL_REQUESTED, { license_id: licenseId, email });
}
