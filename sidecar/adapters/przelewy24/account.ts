import type { Przelewy24Config } from '../../platform/config/przelewy24-settings.ts';
import type { Context, DataAccess } from '../../platform/context.ts';
import type { Logger } from '../../platform/logger.ts';
import type { Client } from './client.ts';

export const GATEWAY_NAME = 'przelewy24';

export const NOTIFICATION_PATH = '/v1/webhooks/przelewy24';

/** The seller's account, and what is needed to work with it. */
export interface Account {
  config: Przelewy24Config;
  client: Client;
  data: DataAccess;
  log: Logger;
}

export const notificationUrl = async ({ config }: Account, context: Context) =>
  config.notificationUrl ?? `${(await context.site()).url}/index.php?rest_route=/gatehouse${NOTIFICATION_PATH}`;
