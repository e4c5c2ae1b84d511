import { z } from 'zod';
import { parseInstant } from '../../../shared/calendar.ts';
import { emailAddress, recordId, text } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import type { Route } from '../../platform/http/route.ts';
import { ensureCustomer, findOrganization } from '../customers/index.ts';
import { actionRoute, withNote } from './action-route.ts';
import { type Amendment, amendEntitlement } from './amend-entitlement.ts';
import { applyTrigger } from './apply-trigger.ts';
import type { Provisioner } from './provisioner.ts';
import { saveProgress } from './provisioning/progress.ts';
import { stopBilling } from './stop-billing.ts';
import { liftSuspension, suspendEntitlement } from './suspensions.ts';
import { type Entitlement, SUSPENSION_REASONS } from './tables.ts';

export const expiryField = text(40).nullable().describe('Like 2030-01-31, or null for never');

export async function readExpiry(change: Change, input: string | null): Promise<Date | null> {
  const expiry = input === null ? null : parseInstant(input, (await change.site()).timeZone);
  if (expiry === undefined)
    throw invalidField('expires_at', 'must be like 2030-01-31 or 2030-01-31T12:00:00Z, or null');
  return expiry;
}

const amendment = withNote.extend({
  expires_at: expiryField.optional(),
  organization_id: recordId.nullable().optional(),
  email: emailAddress.optional().describe('Moves it to the customer with this address'),
});

async function readAmendment(change: Change, { expires_at, organization_id, email }: z.infer<typeof amendment>) {
  if (organization_id && !(await findOrganization(change.db, organization_id)))
    throw invalidField('organization_id', 'is not a known organization');
  const fields: Amendment = {};
  if (expires_at !== undefined) fields.expires_at = await readExpiry(change, expires_at);
  if (organization_id !== undefined) fields.organization_id = organization_id;
  if (email !== undefined) fields.customer_id = await ensureCustomer(change, { email });
  return fields;
}

export function adminRoutes(provisioners: Provisioner[]): Route[] {
  async function amend(change: Change, entitlement: Entitlement, body: z.infer<typeof amendment>) {
    const fields = await readAmendment(change, body);
    if (Object.keys(fields).length === 0) return entitlement;
    if (fields.expires_at !== undefined && entitlement.provisioning !== 'done')
      await saveProgress(change.db, entitlement, { keeps_date: 1 });
    const amended = await amendEntitlement(change, provisioners, entitlement, fields, { because: body.note });
    for (const provisioner of provisioners) await provisioner.redate?.(change, amended, entitlement);
    return amended;
  }

  return [
    actionRoute(provisioners, { summary: "Change an entitlement's expiry or its holder", body: amendment, act: amend }),
    actionRoute(provisioners, {
      verb: 'cancel',
      summary: 'Cancel an entitlement at once, switch off what it holds, and end its subscription',
      body: withNote,
      async act(change, entitlement, { note }) {
        const cancelled = await applyTrigger(change, provisioners, entitlement, 'admin_cancelled', { because: note });
        // Also when a refund had cancelled it already, which leaves the subscription running.
        if (cancelled.cancel_reason !== 'subscription_deleted') await stopBilling(change, cancelled, 'now');
        return cancelled;
      },
    }),
    actionRoute(provisioners, {
      verb: 'reinstate',
      summary: 'Undo a cancellation',
      body: withNote.extend({ expires_at: expiryField.optional() }),
      async act(change, entitlement, body) {
        const amended = await amend(change, entitlement, body);
        if (amended.cancel_reason === 'lapsed')
          throw new Refusal(409, 'entitlement_lapsed', 'It has run out. Send an expires_at in the future, or null.');
        return applyTrigger(change, provisioners, amended, 'admin_reinstated', { because: body.note });
      },
    }),
    actionRoute(provisioners, {
      verb: 'suspend',
      summary: 'Put an entitlement on hold',
      body: withNote,
      act(change, entitlement, { note }) {
        if (entitlement.status === 'cancelled')
          throw new Refusal(409, 'entitlement_cancelled', 'It is cancelled, so there is nothing to suspend.');
        return suspendEntitlement(change, provisioners, entitlement, { reason: 'admin', because: note });
      },
    }),
    actionRoute(provisioners, {
      verb: 'resume',
      summary: 'Lift the suspensions for one reason',
      body: withNote.extend({ reason: z.enum(SUSPENSION_REASONS).default('admin') }),
      act: (change, entitlement, { reason, note }) =>
        liftSuspension(change, provisioners, entitlement, { reason, because: note }),
    }),
  ];
}
