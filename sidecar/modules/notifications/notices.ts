import { type Selectable, type SqlBool, sql } from 'kysely';
import { z } from 'zod';
import { dataOf, idParams, recordId, timestamp } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import type { Db, Tables } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { customersOfUser, signedIn } from '../customers/index.ts';
import { selectEntitlements } from '../entitlements/index.ts';
import { entitlementIdsOfUser } from '../orders/index.ts';

const noticeView = z.object({
  id: z.number(),
  message: z.string().describe("Its template's name"),
  entitlement_code: z.string().nullable(),
  subject: z.string(),
  body: z.string().describe('Plain text'),
  created_at: timestamp,
  read_at: timestamp.nullable(),
});
const unreadCount = z.object({ unread_count: z.number() });

function present(row: Selectable<Tables['gh_notices']>): z.infer<typeof noticeView> {
  const { id, message, entitlement_code, subject, body } = row;
  const [created_at, read_at] = [row.created_at.toISOString(), row.read_at?.toISOString() ?? null];
  return { id, message, entitlement_code, subject, body, created_at, read_at };
}

/** Those sent to the user, and those on what they bought while signed in but under another address. */
function noticeIdsOf(db: Db, user: WordPressUser) {
  const ids = db.selectFrom('gh_notices').select('id');
  const bought = selectEntitlements(db)
    .clearSelect()
    .select(['code', 'customer_id'])
    .where('organization_id', 'is', null)
    .where('id', 'in', entitlementIdsOfUser(db, user, { scope: 'orders', to: 'read' }));
  const own = ids
    .where('customer_id', 'in', customersOfUser(db, user))
    .union(ids.where(sql<SqlBool>`(entitlement_code, customer_id) in ${bought}`));
  return db.selectFrom(own.as('own')).select('own.id');
}

const noticesOf = (db: Db, user: WordPressUser | undefined) =>
  db.selectFrom('gh_notices').where('id', 'in', noticeIdsOf(db, signedIn(user)));

async function markRead({ db, now }: Context, user: WordPressUser | undefined, test: '=' | '<=', id: number) {
  const unread = await noticesOf(db, user).select('id').where('read_at', 'is', null).where('id', test, id).execute();
  const ids = unread.map((notice) => notice.id);
  if (ids.length > 0) await db.updateTable('gh_notices').set({ read_at: now }).where('id', 'in', ids).execute();
}

const countUnread = (db: Db, user: WordPressUser | undefined) =>
  noticesOf(db, user)
    .select(sql<number>`count(*)`.as('unread_count'))
    .where('read_at', 'is', null)
    .executeTakeFirstOrThrow();

export const noticeRoutes: Route[] = [
  readRoute({
    path: '/v1/me/notices',
    summary: 'List your notices',
    access: SIGNED_IN,
    query: pageQuery.extend({ state: z.enum(['unread', 'read']).optional() }),
    response: pageOf(noticeView).extend(unreadCount.shape),
    async handle({ db }, { query, user }) {
      let notices = noticesOf(db, user).selectAll();
      if (query.state) notices = notices.where('read_at', query.state === 'read' ? 'is not' : 'is', null);
      return { ...(await newestFirst(notices, query, (rows) => rows.map(present))), ...(await countUnread(db, user)) };
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/me/notices/read',
    summary: 'Mark all your notices as read',
    access: SIGNED_IN,
    body: jsonBody(z.strictObject({ up_to_id: recordId.optional().describe('Leaves newer ones unread') })),
    response: dataOf(unreadCount),
    async handle(change, { body, user }) {
      await markRead(change, user, '<=', body.up_to_id ?? Number.MAX_SAFE_INTEGER);
      return { data: await countUnread(change.db, user) };
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/me/notices/{id}/read',
    summary: 'Mark a notice as read',
    access: SIGNED_IN,
    params: idParams,
    response: dataOf(noticeView),
    async handle(change, { params: { id }, user }) {
      await markRead(change, user, '=', id);
      const notice = await noticesOf(change.db, user).selectAll().where('id', '=', id).executeTakeFirst();
      if (!notice) throw notFound(`Notice ${id}`);
      return { data: present(notice) };
    },
  }),
];
