import type { CHANNELS } from '../../../shared/policies/index.ts';
import type { Context } from '../../platform/context.ts';
import type { Message } from '../../platform/message.ts';
import type { Recipient } from './recipients.ts';
import type { Wording } from './render.ts';

export type Channel = (typeof CHANNELS)[number];

/** Plain text, so that nothing a buyer typed can become markup. */
export interface Mail {
  to: string;
  subject: string;
  text: string;
  opt_out_url?: string;
}

/** Sends at most once per id, however often it is called. */
export type SendMail = (context: Context, id: string, mail: Mail) => Promise<void>;

/** Carries messages over one channel, at most once per id. It throws in order to be called again. */
export type Connector = (
  context: Context,
  id: string,
  recipient: Recipient,
  text: Wording & { optOutUrl: string | undefined },
) => Promise<void>;

export type Connectors = Partial<Record<Exclude<Channel, 'portal'>, Connector>>;

export const mailConnector =
  (sendMail: SendMail): Connector =>
  (context, id, { email }, { subject, body, optOutUrl }) =>
    sendMail(context, id, {
      to: email,
      // Mail programs would decode a buyer's "=?UTF-8?B?…?=" into other text.
      subject: subject.replaceAll('=?', '= ?'),
      text: optOutUrl ? `${body}\n\nTo stop reminders and other optional messages:\n${optOutUrl}` : body,
      opt_out_url: optOutUrl,
    });

/** Choosing no channel at all is a wish for silence. Choosing only those without a connector is not. */
export function usableChannels(chosen: readonly Channel[], connectors: Connectors, kind: Message['kind']): Channel[] {
  const usable = chosen.filter((channel) => channel === 'portal' || connectors[channel]);
  return kind === 'critical' && chosen.length > 0 && usable.length === 0 ? ['email'] : usable;
}
