import type { Selectable } from 'kysely';
import { z } from 'zod';
import { dataOf, idParams, timestamp } from '../../../shared/schemas.ts';
import type { Tables } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';

const alertView = z.object({
  id: z.number(),
  message: z.string().describe("Its template's name"),
  subject: z.string(),
  body: z.string().describe('Plain text'),
  created_at: timestamp,
  dismissed_at: timestamp.nullable(),
});

function present(row: Selectable<Tables['gh_alerts']>): z.infer<typeof alertView> {
  const { id, message, subject, body } = row;
  const [created_at, dismissed_at] = [row.created_at.toISOString(), row.dismissed_at?.toISOString() ?? null];
  return { id, message, subject, body, created_at, dismissed_at };
}

export const alertRoutes: Route[] = [
  readRoute({
    path: '/v1/alerts',
    summary: "List the admin's alerts",
    access: 'notifications:read',
    query: pageQuery.extend({ state: z.enum(['open', 'dismissed']).default('open') }),
    response: pageOf(alertView),
    handle({ db }, { query }) {
      const alerts = db.selectFrom('gh_alerts').selectAll();
      const inState = alerts.where('dismissed_at', query.state === 'open' ? 'is' : 'is not', null);
      return newestFirst(inState, query, (rows) => rows.map(present));
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/alerts/{id}/dismiss',
    summary: 'Take an alert off the open list',
    access: 'notifications:write',
    params: idParams,
    response: dataOf(alertView),
    async handle(change, { params: { id } }) {
      const { db, now } = change;
      const alert = await db.selectFrom('gh_alerts').selectAll().where('id', '=', id).forUpdate().executeTakeFirst();
      if (!alert) throw notFound(`Alert ${id}`);
      if (alert.dismissed_at) return { data: present(alert) };
      await db.updateTable('gh_alerts').set({ dismissed_at: now }).where('id', '=', id).execute();
      await change.audit('alert.dismissed', `alert:${id}`);
      return { data: present({ ...alert, dismissed_at: now }) };
    },
  }),
];
