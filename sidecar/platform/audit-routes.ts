import { z } from 'zod';
import { requiredText, timestamp } from '../../shared/schemas.ts';
import { newestFirst, pageOf, pageQuery } from './http/pagination.ts';
import { type Route, readRoute } from './http/route.ts';

const auditEntry = z.object({
  id: z.number(),
  occurred_at: timestamp,
  actor: z.string(),
  action: z.string(),
  subject: z.string(),
  details: z.record(z.string(), z.unknown()),
});

export const auditRoutes: Route[] = [
  readRoute({
    path: '/v1/audit-log',
    summary: 'List who changed what',
    access: 'operations:read',
    query: pageQuery.extend({ subject: requiredText(100).optional().describe('Like license:12') }),
    response: pageOf(auditEntry),
    handle({ db }, { query }) {
      let entries = db.selectFrom('gh_audit_log').selectAll();
      if (query.subject) entries = entries.where('subject', '=', query.subject);
      return newestFirst(entries, query, (rows) =>
        rows.map((row) => ({ ...row, occurred_at: row.occurred_at.toISOString(), details: JSON.parse(row.details) })),
      );
    },
  }),
];
