import { z } from 'zod';
import type { Context, DomainEvent } from '../../platform/context.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import type { Message } from '../../platform/message.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import { enqueue } from '../../platform/work/queue.ts';
import type { Connectors } from './channels.ts';
import { optOutUrl } from './opt-outs.ts';
import { planTellings, type Telling } from './plan.ts';
import { forSending, render } from './render.ts';
import { templateOf } from './templates.ts';

const addressed = z.object({ message: z.string(), recipient: z.string() });

const about = z.object({ code: z.string() });

const outboxKindOf = (channel: string) => (channel === 'email' ? 'mail' : channel);

/** A customer's goes to their portal, and the admin's to the list of alerts. */
async function store(
  { db, now }: Context,
  message: Message,
  { id, recipient, values, entitlement }: Telling,
  event: DomainEvent,
) {
  const wording = render(await templateOf(db, message), values);
  const row = { once_key: id, message: message.name, ...wording, created_at: now };
  const customer_id = recipient.customerId;
  const entitlement_code = (customer_id === undefined ? about.safeParse(event.data.entitlement).data : entitlement)
    ?.code;
  if (customer_id === undefined)
    await insertUnlessDuplicate(db.insertInto('gh_alerts').values({ ...row, entitlement_code }));
  else if (!entitlement?.purged_at)
    await insertUnlessDuplicate(db.insertInto('gh_notices').values({ ...row, customer_id, entitlement_code }));
}

/** Each recipient gets an outbox item of their own, so that one who cannot be reached holds up nobody. */
async function distribute(context: Context, connectors: Connectors, message: Message, event: DomainEvent) {
  for (const telling of await planTellings(context, connectors, message, event)) {
    const { id, channel, recipient } = telling;
    const payload = JSON.stringify({ ...event, message: message.name, recipient: recipient.key });
    if (channel === 'portal') await store(context, message, telling, event);
    else await enqueue(context, 'outbox', { kind: outboxKindOf(channel), dedupeKey: id, payload });
  }
}

export function messageSubscribers(messages: Message[], connectors: Connectors): Record<string, Subscriber> {
  const messagesOn = (type: string, data: DomainEvent['data']) =>
    messages.filter(({ event, concerns }) => event === type && (concerns?.(data) ?? true));
  const notify: Subscriber = {
    events: messages.map(({ event }) => event),
    wants: (type, data) => messagesOn(type, data).length > 0,
    async deliver(event, context) {
      const failures: unknown[] = [];
      for (const message of messagesOn(event.type, event.data)) {
        await distribute(context, connectors, message, event).catch((error) => failures.push(error));
      }
      if (failures.length > 0) throw failures[0];
    },
  };

  const senders = Object.entries(connectors).map(([channel, send]): [string, Subscriber] => [
    outboxKindOf(channel),
    {
      events: [],
      // Days may have passed in retries, so it is planned again, and dropped if it no longer holds.
      async deliver(event, context) {
        const { message: name, recipient: key } = addressed.parse(event);
        const message = messages.find((candidate) => candidate.name === name);
        if (!message) throw new Error(`This version has no message ${name}.`);
        const tellings = await planTellings(context, connectors, message, event, key);
        const telling = tellings.find((candidate) => candidate.channel === channel);
        if (!telling) return;
        const { id, recipient, values, mayOptOut } = telling;
        const wording = render(forSending(message, await templateOf(context.db, message)), values);
        const link = mayOptOut && recipient.customerId ? await optOutUrl(context, recipient.customerId) : undefined;
        await send(context, id, recipient, { ...wording, optOutUrl: link });
      },
    },
  ]);
  return { notify, ...Object.fromEntries(senders) };
}
