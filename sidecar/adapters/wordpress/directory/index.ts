import { z } from 'zod';
import type { Directory } from '../../../modules/memberships/index.ts';
import type { CallPlugin } from '../plugin-client.ts';
import { keysOf, labelsOf } from './content.ts';
import { accountIdOf, findAccounts, findProfiles, isAdministrator } from './users.ts';

const opened = z.array(z.union([z.object({ id: z.number() }), z.object({ error: z.string() })]));

export const createDirectory = (tablePrefix: string, callPlugin: CallPlugin): Directory => ({
  findAccounts,
  findProfiles,
  accountIdOf,
  isAdministrator: (db, id) => isAdministrator(db, tablePrefix, id),
  keysOf,
  labelsOf,
  async localeOf(db) {
    const language = db.selectFrom('wp_options').select('option_value').where('option_name', '=', 'WPLANG');
    return (await language.executeTakeFirst())?.option_value || 'en_US';
  },
  openPricingPage: async (context, group) =>
    z
      .number()
      .nullable()
      .parse(await callPlugin(context, 'pages', group)),
  openAccounts: async (context, users, notify) => opened.parse(await callPlugin(context, 'users', { users, notify })),
});
