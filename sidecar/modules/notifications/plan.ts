import type { Context, DomainEvent } from '../../platform/context.ts';
import { sha256 } from '../../platform/crypto.ts';
import type { Message } from '../../platform/message.ts';
import type { Entitlement } from '../entitlements/index.ts';
import { isToldByMembership } from '../memberships/index.ts';
import { policiesOf } from '../policies/index.ts';
import { type Channel, type Connectors, usableChannels } from './channels.ts';
import { hasOptedOut } from './opt-outs.ts';
import { type Recipient, resolveAudience } from './recipients.ts';
import { commonValues } from './render.ts';

/** One message to one recipient over one channel. */
export interface Telling {
  /** The same whenever and wherever it is planned, so that repeats can be dropped. */
  id: string;
  recipient: Recipient;
  channel: Channel;
  values: Record<string, string>;
  entitlement: Entitlement | undefined;
  mayOptOut: boolean;
}

/** Who is to be told what and how, as things stand now. */
export async function planTellings(
  context: Context,
  connectors: Connectors,
  message: Message,
  event: DomainEvent,
  onlyRecipient?: string,
): Promise<Telling[]> {
  const composed = await message.compose(context, event.data);
  if (!composed) return [];
  const { recipients, entitlement } = await resolveAudience(context, composed.to, onlyRecipient);
  const { notification } = await policiesOf(context.db, entitlement ?? {});
  const isOptional = message.kind === 'optional' && !message.secret && notification.allow_opt_out.value;
  const isCovered = entitlement && (await isToldByMembership(context.db, entitlement, message.name));
  const noMailTo = isCovered ? entitlement.customer_id : composed.noMailTo;

  async function channelsOf({ key, customerId }: Recipient): Promise<Channel[]> {
    if (message.secret) return ['email'];
    if (customerId === undefined) return key === 'admin' ? ['email', 'portal'] : ['email'];
    if (isOptional && (await hasOptedOut(context.db, customerId))) return [];
    const usable = usableChannels(notification.channels.value, connectors, message.kind);
    return customerId === noMailTo ? usable.filter((channel) => channel === 'portal') : usable;
  }

  const tellings = [];
  for (const recipient of recipients) {
    const mayOptOut = isOptional && recipient.customerId !== undefined;
    for (const channel of await channelsOf(recipient)) {
      // A notice also reaches whoever typed this address at a checkout, so it names nobody.
      const name = channel === 'portal' ? undefined : recipient.firstName;
      const values = { ...commonValues(await context.site(), name), ...composed.values };
      const id = sha256([event.id, message.name, recipient.key, channel].join('\n'));
      tellings.push({ id, recipient, channel, values, entitlement, mayOptOut });
    }
  }
  return tellings;
}
