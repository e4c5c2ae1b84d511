import type { MembershipEvent } from '../events.ts';
import type { GrantStatus } from '../grants/queries.ts';

/** What has been announced of a grant. Only a difference from it is news. Stored as JSON, so a released field keeps its name. */
export interface Told {
  status?: GrantStatus;
  is_trial?: boolean;
  trials?: number;
  payments?: number;
  failures?: number;
  expires_at?: string | null;
  /** Unlocks and anniversaries up to this second are over and done with. */
  until?: number;
  /** The expiry, and the start of the trial, of which notice was given. */
  expiry_notice?: number;
  trial_notice?: number;
  milestone?: number;
}

export type News = [MembershipEvent, Record<string, unknown>?];
