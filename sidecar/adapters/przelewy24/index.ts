import type { Gateway } from '../../modules/gateways/index.ts';
import type { Config } from '../../platform/config/config.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import type { Logger } from '../../platform/logger.ts';
import { Client } from './client.ts';
import { przelewy24Messages } from './events.ts';
import { przelewy24Gateway } from './gateway.ts';
import { notificationRoute } from './notifications.ts';
import { returnSubscriber } from './returns.ts';

export { przelewy24Migrations } from './sent-calls.ts';

interface Dependencies {
  config: Config;
  data: DataAccess;
  log: Logger;
}

export function connectPrzelewy24({ config: { przelewy24: config }, data, log }: Dependencies): {
  feature: Feature;
  gateways: Gateway[];
} {
  const account = config && { config, client: new Client(config), data, log };
  return {
    feature: {
      routes: [notificationRoute(account)],
      outbox: account && { przelewy24_returns: returnSubscriber(account) },
      messages: przelewy24Messages,
    },
    gateways: account ? [przelewy24Gateway(account)] : [],
  };
}
