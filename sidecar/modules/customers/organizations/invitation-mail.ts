import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import type { Message } from '../../../platform/message.ts';
import { findCustomer } from '../customers.ts';
import { tokenOf } from './invitation-tokens.ts';
import { INVITED } from './invitations.ts';
import { findOrganization } from './queries.ts';
import { findInvitation } from './settle-invitations.ts';
import { invitationStatus } from './views.ts';

const invited = z.object({ invitation: z.object({ id: z.number() }) });

export const invitationMail: Message<'organization' | 'sender' | 'role' | 'link' | 'expires_on'> = {
  name: 'organization_invitation',
  event: INVITED,
  kind: 'critical',
  secret: 'link',
  subject: 'You are invited to join {{organization}} at {{site_name}}',
  body: [
    '{{greeting}}',
    '{{sender}} invites you to join {{organization}} at {{site_name}}, with the role {{role}}. To accept, open this link:',
    '{{link}}',
    'It works once, until {{expires_on}}. If you did not expect it, you can ignore this mail.',
  ].join('\n\n'),
  samples: {
    organization: 'Example Agency',
    sender: 'owner@example.com',
    role: 'member',
    link: 'https://store.example/?gatehouse-invitation=sample',
    expires_on: '2030-01-31',
  },
  async compose(context, eventData) {
    const { db, now } = context;
    const invitation = await findInvitation(db, invited.parse(eventData).invitation.id);
    if (!invitation || invitationStatus(now, invitation) !== 'pending') return undefined;
    const site = await context.site();
    const sender = invitation.invited_by === null ? undefined : await findCustomer(db, invitation.invited_by);
    return {
      to: { email: invitation.email },
      values: {
        organization: (await findOrganization(db, invitation.organization_id))?.name ?? '',
        sender: sender?.email ?? site.name,
        role: invitation.role,
        link: `${site.url}/?gatehouse-invitation=${await tokenOf(db, invitation)}`,
        expires_on: localDate(invitation.expires_at, site.timeZone),
      },
    };
  },
};
