import { z } from 'zod';
import type { MemberScope } from '../../shared/members.ts';
import type { Context } from './context.ts';

export type Audience =
  | 'admin'
  /** Its buyer, or the members of its organization who have the scope. */
  | { entitlementCode: string; scope: MemberScope }
  /** With a code, that entitlement's policies apply, and its purge erases the notice. */
  | { customerId: number; entitlementCode?: string }
  /** Somebody who may be no customer. They get a mail whatever the policy says. */
  | { email: string; firstName?: string };

export interface Composed<Placeholder extends string = string> {
  to: Audience;
  values: Record<Placeholder, string>;
  /** A customer who gets at most a portal notice, since another mail covers this. */
  noMailTo?: number;
}

/** What somebody is told when an event occurs. The seller can rewrite its subject and body. */
export interface Message<Placeholder extends string = string> {
  /** Like `entitlement_suspended`. A released name stays. */
  name: string;
  event: string;
  /** A `critical` message cannot be opted out of. An `alert` is for the admin, and its mail's subject names the site. */
  kind: 'critical' | 'optional' | 'alert';
  /** Plain text with placeholders like `{{code}}`. Every message also has `{{site_name}}`, `{{site_url}}` and `{{greeting}}`. */
  subject: string;
  body: string;
  /** A sample value for each placeholder, for previews. */
  samples: Record<Placeholder, string>;
  /** The placeholder of a key or a secret link. Such a message is always mailed, never stored, and must show it. */
  secret?: string;
  /** False when the event alone shows that there will be nothing to say. */
  concerns?(eventData: Record<string, unknown>): boolean;
  /**
   * As things stand at sending. Undefined when there is nothing to say, or no longer. It is called again before each
   * mail, so it must change nothing.
   */
  compose(context: Context, eventData: unknown): Promise<Composed<Placeholder> | undefined>;
}

/** For an alert whose event's data are the values of its placeholders. */
export const toAdminAsPublished: Message['compose'] = async (_context, data) => ({
  to: 'admin',
  values: z.record(z.string(), z.string()).parse(data),
});
