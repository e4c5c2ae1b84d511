import type { MemberScope } from '../../../shared/members.ts';
import type { Context } from '../../platform/context.ts';
import type { Message } from '../../platform/message.ts';
import { findEntitlement } from '../entitlements/index.ts';
import { type Holder, holderOf } from './held.ts';

export interface Wording<Found> extends Pick<Message, 'name' | 'event' | 'kind' | 'subject'> {
  paragraphs: string[];
  /** Whether it is still worth saying when it comes to be sent. */
  holds?(found: Found, holder: Holder): boolean;
}

/** Makes the messages on one kind of record. Each also has its entitlement's `code` and `title`. */
export function messagesOn<Found extends { entitlement_id: number }, Placeholder extends string>(kind: {
  scope: MemberScope;
  samples: Record<Placeholder, string>;
  find(context: Context, eventData: unknown): Promise<Found | undefined>;
  values(found: Found, timeZone: string): Record<Placeholder, string>;
}) {
  return ({ paragraphs, holds, ...wording }: Wording<Found>): Message => ({
    ...wording,
    body: paragraphs.join('\n\n'),
    samples: { code: 'SVC-2029040001', title: 'Managed hosting', ...kind.samples },
    async compose(context, eventData) {
      const found = await kind.find(context, eventData);
      const entitlement = found && (await findEntitlement(context.db, found.entitlement_id));
      if (!found || !entitlement || (holds && !holds(found, await holderOf(context, entitlement)))) return undefined;
      const { code, title } = entitlement;
      return {
        to: wording.kind === 'alert' ? 'admin' : { entitlementCode: code, scope: kind.scope },
        values: { code, title, ...kind.values(found, (await context.site()).timeZone) },
      };
    },
  });
}
