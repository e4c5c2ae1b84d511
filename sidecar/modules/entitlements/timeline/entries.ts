import type { Selectable } from 'kysely';
import { z } from 'zod';
import { decisionView } from '../../../../shared/policies/index.ts';
import { timestamp } from '../../../../shared/schemas.ts';
import { actorNames } from '../../../platform/actors.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import { summaryOf } from './summaries.ts';

export const entryView = z.object({
  id: z.number(),
  occurred_at: timestamp,
  subject: z.string(),
  action: z.string(),
  summary: z.string(),
  actor: z.string(),
  caused_by: z.string().describe('The actor, in words'),
  decided_by: z.array(decisionView).describe('The policy values that decided, as they were then'),
  details: z.record(z.string(), z.unknown()),
});
export type Entry = z.infer<typeof entryView>;

export const selectEntries = (db: Db, subjects: string[]) =>
  db.selectFrom('gh_audit_log').selectAll().where('subject', 'in', subjects);

export async function presentEntries(db: Db, rows: Selectable<Tables['gh_audit_log']>[]): Promise<Entry[]> {
  const nameOf = await actorNames(
    db,
    rows.map(({ actor }) => actor),
  );
  return rows.map((row) => {
    const stored = JSON.parse(row.details);
    const { decided_by = [], because: _because, ...details } = stored;
    const words = { summary: summaryOf(row.action, stored), caused_by: nameOf(row.actor) };
    return { ...row, occurred_at: row.occurred_at.toISOString(), ...words, decided_by, details };
  });
}
