import { z } from 'zod';
import { PERIOD_UNITS, type Period } from '../../../shared/calendar.ts';
import { wholeNumber } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import type { Route } from '../../platform/http/route.ts';
import {
  actionRoute,
  type Entitlement,
  followPayments,
  isRevoked,
  note,
  type Provisioner,
  withNote,
} from '../entitlements/index.ts';
import { licenseHistoriesOf, renewLicensesOf } from '../licensing/index.ts';
import { cancelAtPeriodEnd, undoCancellation } from './cancel-at-period-end.ts';
import { renewTerm } from './term.ts';

const period = z
  .strictObject({ unit: z.enum(PERIOD_UNITS), value: wholeNumber(1, 1000).default(1) })
  .optional()
  .describe("Default: the variation's term or validity");

async function renew(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  length: Period | undefined,
) {
  if (isRevoked(entitlement)) throw new Refusal(409, 'entitlement_cancelled', 'It is cancelled. Reinstate it first.');
  if (entitlement.expires_at === null) throw new Refusal(409, 'entitlement_lifetime', 'It has no expiry to move.');
  if (await licenseHistoriesOf(change.db, entitlement))
    return renewLicensesOf(change, provisioners, entitlement, length);
  return followPayments(change, provisioners, await renewTerm(change, provisioners, entitlement, length));
}

export const adminRoutes = (provisioners: Provisioner[]): Route[] => [
  actionRoute(provisioners, {
    verb: 'renew',
    summary: 'Renew an entitlement without a payment',
    body: withNote.extend({ period }),
    async act(change, entitlement, body) {
      if (body.note) await note(change, entitlement, 'entitlement.renewal_granted', { because: body.note });
      const renewed = await renew(change, provisioners, entitlement, body.period);
      for (const provisioner of provisioners) await provisioner.redate?.(change, renewed, entitlement);
      return renewed;
    },
  }),
  actionRoute(provisioners, {
    verb: 'cancel-at-period-end',
    summary: 'Let an entitlement end with the time that is paid for',
    body: withNote,
    act: (change, entitlement, body) => cancelAtPeriodEnd(change, provisioners, entitlement, { because: body.note }),
  }),
  actionRoute(provisioners, {
    verb: 'undo-cancel',
    summary: "Withdraw a cancellation at the period's end",
    body: withNote,
    act: (change, entitlement, body) => undoCancellation(change, provisioners, entitlement, { because: body.note }),
  }),
];
