import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import type { Message } from '../../../platform/message.ts';
import { customerWithEmail } from '../../customers/index.ts';
import type { Directory } from '../directory.ts';
import { eventOf, type MembershipEvent } from '../events.ts';
import { type GrantStatus, selectGrants } from '../grants/queries.ts';
import { type GrantView, grantView, presentGrant } from '../grants/view.ts';
import { pricingPageOf } from '../groups/pages.ts';
import { type Mail, readSettings } from '../settings.ts';
import type { Grant } from '../tables.ts';

const about = z.looseObject({ grant: grantView });

export interface Writing {
  context: Context;
  directory: Directory;
  event: z.infer<typeof about>;
  /** As they are at sending. */
  grant: Grant;
  view: GrantView;
  date(instant: string | null): string;
  /** The page that a setting names, or else the front page. */
  link(page: 'account_url' | 'pricing_url' | 'support_url'): string;
}

export interface MemberMail extends Pick<Message, 'kind' | 'subject' | 'samples'> {
  name: Mail;
  event: MembershipEvent;
  /** It is sent only while the grant has this status. */
  status: GrantStatus;
  paragraphs: string[];
  /** The values of its own placeholders, or nothing when it is no longer true. */
  fill(writing: Writing): Promise<Record<string, string> | false> | Record<string, string> | false;
}

export function toMember(
  directory: Directory,
  { name, event, status, paragraphs, fill, ...message }: MemberMail,
): Message {
  return {
    ...message,
    name: name.startsWith('membership_') ? name : `membership_${name}`,
    event: eventOf(event),
    body: ['{{greeting}}', ...paragraphs, '{{site_name}}\n{{site_url}}'].join('\n\n'),
    samples: { user_name: 'Member', user_email: 'member@example.com', plan_name: 'Pro', ...message.samples },
    async compose(context, eventData) {
      const { db } = context;
      const [data, settings, site] = [about.parse(eventData), await readSettings(db), await context.site()];
      const grant =
        settings[`email_${name}`] && (await selectGrants(db).where('id', '=', data.grant.id).executeTakeFirst());
      if (!grant) return undefined;
      const view = await presentGrant(context, directory, grant);
      if (view.status !== status || !view.user?.email) return undefined;
      const pages = {
        ...settings,
        pricing_url: settings.pricing_url ?? (await pricingPageOf(context, directory, grant.plan_id)),
      };
      const values = await fill({
        ...{ context, directory, event: data, grant, view },
        date: (instant) => (instant ? localDate(new Date(instant), site.timeZone) : 'never'),
        link: (page) => new URL(pages[page] ?? `${site.url}/`, site.url).href,
      });
      if (!values) return undefined;
      const { email, display_name } = view.user;
      const customer = await customerWithEmail(db, email).executeTakeFirst();
      return {
        to: customer ? { customerId: customer.id } : { email },
        values: { user_name: display_name, user_email: email, plan_name: view.plan.title, ...values },
      };
    },
  };
}
