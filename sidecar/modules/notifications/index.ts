import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import type { Message } from '../../platform/message.ts';
import { alertRoutes } from './alert-routes.ts';
import { type Connectors, mailConnector, type SendMail } from './channels.ts';
import { messageEraser } from './erase.ts';
import { adminAlerts } from './messages/admin-alerts.ts';
import { entitlementMessages } from './messages/entitlement.ts';
import { licenseKeyMessage } from './messages/license-key.ts';
import { noticeRoutes } from './notices.ts';
import { optOutRoutes } from './opt-out-routes.ts';
import { messageSubscribers } from './subscribers.ts';
import { templateRoutes } from './template-routes.ts';

export type { Connector, SendMail } from './channels.ts';
export { notificationMigrations } from './tables.ts';

interface Dependencies {
  sendMail: SendMail;
  /** For the channels besides mail and the portal. */
  connectors?: Omit<Connectors, 'email'>;
  data: DataAccess;
  /** Those of the other features. */
  messages: Message[];
}

export function notificationsFeature({ sendMail, connectors, data, messages: others }: Dependencies): Feature {
  const messages = [licenseKeyMessage, ...entitlementMessages, ...adminAlerts, ...others];
  return {
    routes: [...templateRoutes(data, messages), ...noticeRoutes, ...alertRoutes, ...optOutRoutes],
    outbox: {
      ...messageSubscribers(messages, { ...connectors, email: mailConnector(sendMail) }),
      erase_notices: messageEraser,
    },
  };
}
