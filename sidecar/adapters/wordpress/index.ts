import type { SendMail } from '../../modules/notifications/index.ts';
import type { Config } from '../../platform/config/config.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Feature } from '../../platform/feature.ts';
import { sharedSecret } from '../../platform/settings.ts';
import { createCallRelay } from './call-relay.ts';
import { createDirectory } from './directory/index.ts';
import { forwardedUserReader } from './forwarded-user.ts';
import { createPluginClient } from './plugin-client.ts';
import { storeBillers } from './stores/billers.ts';

export type { CallRelay } from './call-relay.ts';
export { type MetaData, metaData, metaId, metaValue, orderTags, paymentRefsOf } from './order-meta.ts';
export type { CallPlugin } from './plugin-client.ts';
export { announceSidecar } from './presence.ts';
export { readSite, unescapeHtml } from './site.ts';
export * from './stores/index.ts';
export { wordpressMigrations } from './tables.ts';
export { withWpConfig } from './wp-config.ts';

/** Both sides sign with one secret. Unless it is configured, the plugin finds it in the database that they share. */
export async function pairWithWordPress(db: Db, config: Config) {
  const shared = config.pairingSecret ?? (await sharedSecret(db, 'pairing_secret'));
  // A staging copy of the store has the same secret. Its other database or prefix gives it another key.
  const secret = `${shared}:${config.database.database}:${config.database.tablePrefix}`;
  const callPlugin = createPluginClient(secret, config.wordpressUrl);
  const sendMail: SendMail = async (context, id, mail) => void (await callPlugin(context, 'mail', { id, ...mail }));
  const applyFilter = (context: Context, question: object) => callPlugin(context, 'filters', question);
  const feature: Feature = {
    outbox: {
      wordpress: {
        events: 'all',
        deliver: async (event, context) => void (await callPlugin(context, 'events', event)),
      },
    },
  };
  return {
    feature,
    sendMail,
    callPlugin,
    billers: storeBillers(callPlugin),
    applyFilter,
    directory: createDirectory(config.database.tablePrefix, callPlugin),
    forwardedUser: forwardedUserReader(secret),
    relay: createCallRelay(secret, config.wordpressUrl),
  };
}
