import type { z } from 'zod';
import type { Period } from '../../../shared/calendar.ts';
import type { MemberScope } from '../../../shared/members.ts';
import type { Change, Context } from '../../platform/context.ts';
import type { Entitlement } from './tables.ts';

export type Provisioning =
  | { outcome: 'provisioned'; expiresAt: Date | null }
  | { outcome: 'not_applicable' }
  /** `reason` is mailed to the admin, and says what to do. */
  | { outcome: 'waiting'; reason: string };

/** What an entitlement shows of the resources that it holds. */
export type HeldTerms = Pick<Entitlement, 'variation_id' | 'expires_at'>;

/** A bill of our own that is paid for the very period after its entitlement's, and changes nothing else. */
export interface RoutineRenewal {
  before: Entitlement;
  orderRef: string;
  paymentRefs: string[];
  period: Period;
  until: Date;
}

export interface Renewed extends RoutineRenewal {
  after: Entitlement;
  lineId: number;
}

export interface BulkPlan {
  /** The entitlements whose payment must be recorded by itself. */
  unfit?: number[];
  /** For those that every provisioner found fit, once they are paid and extended. */
  apply?(renewed: Renewed[]): Promise<void>;
}

export const entitlementIdsOf = (renewals: RoutineRenewal[]) => renewals.map(({ before }) => before.id);

/** Delivers one kind of resource for entitlements, such as licences. */
export interface Provisioner {
  /** The field under which an entitlement lists these resources, and the shape of one. */
  field: string;
  view: z.ZodType;
  /** What a member of an organization needs in order to see them in the portal. */
  memberScope: MemberScope;
  /** May be called again for the same entitlement, and must then create nothing twice. */
  provision(change: Change, entitlement: Entitlement): Promise<Provisioning>;
  /** Brings the resources in line with the entitlement's status, suspension, holder, quantity and expiry. */
  follow(change: Change, entitlement: Entitlement, before: Entitlement): Promise<void>;
  /** After an admin has moved its date, for resources whose own dates do not follow it. */
  redate?(change: Change, entitlement: Entitlement, before: Entitlement): Promise<void>;
  /** Applies what became of its payments and subscription, each once. Gives the resources' terms if they changed. */
  followPayments?(
    change: Change,
    entitlement: Entitlement,
    provisioners: Provisioner[],
  ): Promise<HeldTerms | undefined>;
  /** Applies what was waiting for an order. Called before its lines are fulfilled and after, so it must be safe to repeat. */
  followOrder?(change: Change, orderRef: string, provisioners: Provisioner[]): Promise<void>;
  /** Finds a use for the other payments of an entitlement that a refund or a lost dispute took back. Safe to repeat. */
  passOnPayments?(change: Change, entitlement: Entitlement, provisioners: Provisioner[]): Promise<void>;
  /** True while Gatehouse itself has yet to try for a payment that is due, as after downtime. No end is passed meanwhile. */
  isBeingRenewed?(context: Context, entitlement: Entitlement): Promise<boolean>;
  /** Saves the billing run a query for each renewal, and must change nothing itself. Without it, the hooks above are called. */
  planRenewals?(change: Change, renewals: RoutineRenewal[]): Promise<BulkPlan>;
  list(context: Context, entitlementIds: number[]): Promise<Array<{ entitlementId: number; resource: unknown }>>;
  /** Takes away what cancelling only switched off. `provision` must be able to give it back. */
  remove?(change: Change, entitlement: Entitlement): Promise<void>;
  /** Erases operational data for good, and spares fiscal records. */
  purge?(change: Change, entitlement: Entitlement): Promise<void>;
  /** What the customer's export holds, where that is more than `list` gives. */
  exportData?(context: Context, entitlement: Entitlement): Promise<unknown[]>;
  /** For the timeline: the audit subjects of the resources, and a sentence on each that is off for its own reasons. */
  explain?(context: Context, entitlement: Entitlement): Promise<{ subjects: string[]; faults: string[] }>;
}

export async function letResourcesFollow(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  before: Entitlement,
): Promise<void> {
  for (const provisioner of provisioners) await provisioner.follow(change, entitlement, before);
}
