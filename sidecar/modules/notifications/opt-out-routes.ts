import { z } from 'zod';
import { dataOf, text } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { customersOfUser, signedIn } from '../customers/index.ts';
import { selectEntitlements } from '../entitlements/index.ts';
import { entitlementIdsOfUser } from '../orders/index.ts';
import { policyResolver } from '../policies/index.ts';
import { customerOfToken, hasOptedOut, setOptOut } from './opt-outs.ts';

const PATH = '/v1/me/notification-preferences';

const choice = z.strictObject({ opted_out: z.boolean() });
const preferences = choice.extend({ can_opt_out: z.boolean() });

const customerIdsOf = async (db: Db, user: WordPressUser) =>
  (await customersOfUser(db, user).execute()).map(({ id }) => id);

/** Policies belong to entitlements, so one that allows it is enough. */
async function mayOptOut(db: Db, user: WordPressUser): Promise<boolean> {
  const heldIds = entitlementIdsOfUser(db, user, { scope: 'orders', to: 'read' });
  const held = await selectEntitlements(db).where('id', 'in', heldIds).execute();
  const resolve = await policyResolver(db, held);
  return (held.length > 0 ? held : [{}]).some((governed) => resolve(governed).notification.allow_opt_out.value);
}

async function preferencesOf({ db }: Context, user: WordPressUser): Promise<z.infer<typeof preferences>> {
  const ids = await customerIdsOf(db, user);
  let opted_out = false;
  for (const id of ids) opted_out ||= await hasOptedOut(db, id);
  return { opted_out, can_opt_out: ids.length > 0 && (await mayOptOut(db, user)) };
}

export const optOutRoutes: Route[] = [
  readRoute({
    path: PATH,
    summary: 'Show whether you get optional messages',
    access: SIGNED_IN,
    response: dataOf(preferences),
    handle: async (context, { user }) => ({ data: await preferencesOf(context, signedIn(user)) }),
  }),
  writeRoute({
    method: 'PUT',
    path: PATH,
    summary: 'Switch optional messages off or on',
    access: SIGNED_IN,
    body: jsonBody(choice),
    response: dataOf(preferences),
    async handle(change, { body: { opted_out }, ...input }) {
      const user = signedIn(input.user);
      const { can_opt_out } = await preferencesOf(change, user);
      if (opted_out && !can_opt_out)
        throw new Refusal(403, 'opt_out_not_allowed', 'There are no messages that you can switch off.');
      for (const id of await customerIdsOf(change.db, user)) await setOptOut(change, id, opted_out);
      return { data: { opted_out, can_opt_out } };
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/plugin/opt-out',
    summary: 'For the plugin: act on the opt-out link of a mail',
    access: 'plugin:write',
    body: jsonBody(choice.extend({ token: text(100) })),
    response: dataOf(choice),
    async handle(change, { body: { token, opted_out } }) {
      const customerId = await customerOfToken(change.db, token);
      if (customerId === undefined) throw notFound('This link');
      await setOptOut(change, customerId, opted_out);
      return { data: { opted_out } };
    },
  }),
];
