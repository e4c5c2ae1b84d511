import { z } from 'zod';
import { requiredText } from '../../../../shared/schemas.ts';
import {
  type Directory,
  type ExportedMember,
  exportMembers,
  GRANT_STATUSES,
} from '../../../modules/memberships/index.ts';
import type { Context } from '../../../platform/context.ts';
import { type Cell, csvLines, ExactText } from '../csv/spreadsheet-text.ts';
import { jsonList } from './json-list.ts';

export const memberExportOptions = z.strictObject({
  plan: requiredText(100).optional().describe('Its slug or id'),
  status: z.enum(GRANT_STATUSES).optional(),
  format: z.enum(['csv', 'json']).default('csv'),
});

const dateOf = (instant: string | null) => (instant === null ? undefined : new Date(instant));

const COLUMNS: Record<keyof ExportedMember, (member: ExportedMember) => Cell> = {
  user_id: (member) => member.user_id,
  email: (member) => member.email,
  username: (member) => new ExactText(member.username),
  first_name: (member) => member.first_name,
  last_name: (member) => member.last_name,
  plan: (member) => new ExactText(member.plan),
  plan_title: (member) => member.plan_title,
  status: (member) => member.status,
  starts_at: (member) => dateOf(member.starts_at),
  expires_at: (member) => dateOf(member.expires_at) ?? 'lifetime',
  access_until: (member) => dateOf(member.access_until) ?? 'lifetime',
  trial_ends_at: (member) => dateOf(member.trial_ends_at),
  renews: (member) => (member.renews ? 'yes' : 'no'),
  source_type: (member) => member.source_type,
};

async function* asCsv(pages: AsyncIterable<ExportedMember[]>): AsyncGenerator<string> {
  let header = csvLines([Object.keys(COLUMNS)], { isFirst: true });
  for await (const page of pages) {
    yield header + csvLines(page.map((member) => Object.values(COLUMNS).map((cell) => cell(member))));
    header = '';
  }
}

/** The file in pieces. An unknown plan is refused before the first. */
export function membersAsFile(context: Context, directory: Directory, options: z.infer<typeof memberExportOptions>) {
  const pages = exportMembers(context, directory, options);
  return options.format === 'csv' ? asCsv(pages) : jsonList(pages);
}
