import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidFields } from '../../platform/errors.ts';
import type { Message } from '../../platform/message.ts';
import { PLACEHOLDER, type Wording } from './render.ts';

const MAX_NAMES_REPORTED = 10;

export const placeholdersOf = ({ samples }: Message) => [...Object.keys(samples), 'greeting', 'site_name', 'site_url'];

/** The seller's wording, or else ours. */
export async function templateOf(db: Db, message: Message): Promise<Wording & { updated_at: Date | null }> {
  const edited = await db.selectFrom('gh_templates').selectAll().where('name', '=', message.name).executeTakeFirst();
  const { subject, body } = edited ?? message;
  return { subject, body, updated_at: edited?.updated_at ?? null };
}

const namesIn = (text: string) => [...new Set([...text.matchAll(PLACEHOLDER)].map(([, name = '']) => name))];

function problemsOf(message: Message, text: string): string[] {
  const known = placeholdersOf(message);
  const unknown = namesIn(text).filter((name) => !known.includes(name));
  const listed = unknown.slice(0, MAX_NAMES_REPORTED).map((name) => `{{${name.slice(0, 64)}}}`);
  const broken = /\{\{[^\n]{0,30}|[^\n]{0,30}\}\}/.exec(text.replace(PLACEHOLDER, '\n'))?.[0];
  return [
    ...(listed.length > 0 ? [`has the unknown placeholder ${listed.join(', ')}; use ${known.join(', ')}`] : []),
    ...(broken ? [`has unmatched braces at "${broken}"`] : []),
  ];
}

export function checkTemplate(message: Message, template: Wording): void {
  const problems = { subject: problemsOf(message, template.subject), body: problemsOf(message, template.body) };
  if (message.secret && !namesIn(template.body).includes(message.secret))
    problems.body.push(`must contain {{${message.secret}}}`);
  const found = Object.entries(problems).filter(([, causes]) => causes.length > 0);
  if (found.length > 0) throw invalidFields(Object.fromEntries(found));
}

export async function saveTemplate(change: Change, message: Message, { subject, body }: Wording): Promise<void> {
  const fields = { subject, body, updated_at: change.now };
  checkTemplate(message, fields);
  await change.db
    .insertInto('gh_templates')
    .values({ name: message.name, ...fields })
    .onDuplicateKeyUpdate(fields)
    .execute();
  await change.audit('template.saved', `template:${message.name}`);
}

export async function resetTemplate(change: Change, { name }: Message): Promise<void> {
  await change.db.deleteFrom('gh_templates').where('name', '=', name).execute();
  await change.audit('template.reset', `template:${name}`);
}
