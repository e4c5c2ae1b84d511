import { z } from 'zod';
import { dataOf, requiredText, timestamp } from '../../../shared/schemas.ts';
import type { Context, DataAccess } from '../../platform/context.ts';
import { notFound } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { plainRoute, type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import type { Message } from '../../platform/message.ts';
import { commonValues, forSending, render } from './render.ts';
import { checkTemplate, placeholdersOf, resetTemplate, saveTemplate, templateOf } from './templates.ts';

const PATH = '/v1/notification-templates';
const params = z.object({ name: requiredText(100) });

const draft = z.strictObject({
  subject: requiredText(255)
    .regex(/^[^\r\n]*$/, 'must be one line')
    .optional(),
  body: requiredText(20_000)
    .overwrite((text) => text.replace(/\r\n?/g, '\n'))
    .optional(),
});

const wording = z.object({ subject: z.string(), body: z.string() });

const templateView = wording.extend({
  name: z.string(),
  event: z.string(),
  kind: z.enum(['critical', 'optional', 'alert']),
  placeholders: z.array(z.string()),
  default: wording,
  updated_at: timestamp.nullable().describe('Null while it has the default wording'),
});

async function present({ db }: Context, message: Message): Promise<z.infer<typeof templateView>> {
  const { name, event, kind, subject, body } = message;
  const template = await templateOf(db, message);
  return {
    name,
    event,
    kind,
    ...template,
    placeholders: placeholdersOf(message),
    default: { subject, body },
    updated_at: template.updated_at?.toISOString() ?? null,
  };
}

export function templateRoutes(data: DataAccess, messages: Message[]): Route[] {
  function requireMessage({ name }: z.infer<typeof params>): Message {
    const message = messages.find((candidate) => candidate.name === name);
    if (!message) throw notFound(`Template ${name}`);
    return message;
  }
  const one = { path: `${PATH}/{name}`, params, response: dataOf(templateView) };

  return [
    readRoute({
      path: PATH,
      summary: 'List the templates of all messages',
      access: 'notifications:read',
      response: dataOf(z.array(templateView)),
      async handle(context) {
        const views = [];
        for (const message of messages) views.push(await present(context, message));
        return { data: views };
      },
    }),
    readRoute({
      ...one,
      summary: 'Show a template',
      access: 'notifications:read',
      handle: async (context, { params }) => ({ data: await present(context, requireMessage(params)) }),
    }),
    writeRoute({
      ...one,
      method: 'PUT',
      summary: "Rewrite a template's subject, its body or both",
      access: 'notifications:write',
      body: jsonBody(draft.refine((fields) => Object.keys(fields).length > 0, 'or subject is required')),
      async handle(change, { params, body }) {
        const message = requireMessage(params);
        await saveTemplate(change, message, { ...(await templateOf(change.db, message)), ...body });
        return { data: await present(change, message) };
      },
    }),
    writeRoute({
      ...one,
      method: 'DELETE',
      summary: 'Go back to the default wording',
      access: 'notifications:write',
      async handle(change, { params }) {
        const message = requireMessage(params);
        await resetTemplate(change, message);
        return { data: await present(change, message) };
      },
    }),
    plainRoute({
      method: 'POST',
      path: `${PATH}/{name}/preview`,
      summary: 'Fill a template, or a draft of it, with sample values',
      access: 'notifications:read',
      params,
      body: jsonBody(draft),
      response: dataOf(wording),
      async handle({ params, body }) {
        const [context, message] = [data.read(), requireMessage(params)];
        const template = { ...(await templateOf(context.db, message)), ...body };
        checkTemplate(message, template);
        const common = commonValues(await context.site(), message.kind === 'alert' ? '' : 'Alex');
        return { data: render(forSending(message, template), { ...common, ...message.samples }) };
      },
    }),
  ];
}
