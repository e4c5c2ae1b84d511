import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { Refusal } from '../../platform/errors.ts';
import { parseJson, readBytes } from '../../platform/http/body.ts';
import { validate } from '../../platform/validate.ts';

const MAX_BODY_BYTES = 64 * 1024;

export type Fields = Record<string, unknown>;

/** JSON clients send ids as numbers, and PHP's send false or null for a value that they do not have. */
export const textField = (description: string) =>
  z
    .preprocess(
      (value) => (typeof value === 'number' || value === true ? String(value) : value || ''),
      z.string().trim(),
    )
    .default('')
    .describe(description);

/** Reads fields that are all `textField`s. Plain text, which nearly every call sends, skips the schema's overhead. */
export function textFieldReader<Shape extends Record<string, ReturnType<typeof textField>>>(
  schema: z.ZodObject<Shape>,
) {
  type Parameters = z.infer<typeof schema>;
  const blank = schema.parse({});
  return (fields: Fields): Parameters => {
    const parameters: Fields = { ...blank };
    for (const name in fields) {
      if (!Object.hasOwn(blank, name)) continue;
      const value = fields[name];
      if (typeof value !== 'string') return validate(schema, fields, 'parameters');
      parameters[name] = value.trim();
    }
    return parameters as Parameters;
  };
}

/** A repeated name keeps its last value, as in PHP. */
export function parseForm(text: string, fields: Fields = {}): Fields {
  for (const [name, value] of new URLSearchParams(text)) fields[name] = value;
  return fields;
}

async function parseMultipart(bytes: Buffer, contentType: string): Promise<object> {
  try {
    return Object.fromEntries(await new Response(bytes, { headers: { 'Content-Type': contentType } }).formData());
  } catch {
    throw new Refusal(400, 'invalid_form', 'The multipart body is malformed.');
  }
}

/** The query's fields, overlaid with those of a form, a multipart form or a JSON object. */
export async function readFields(request: IncomingMessage, query: Fields): Promise<Fields> {
  const bytes = await readBytes(request, MAX_BODY_BYTES);
  const contentType = request.headers['content-type'] ?? '';
  if (bytes.length === 0) return query;
  if (/^multipart\//i.test(contentType)) return { ...query, ...(await parseMultipart(bytes, contentType)) };

  const text = bytes.toString();
  if (!/json/i.test(contentType) && !/^\s*\{/.test(text)) return parseForm(text, Object.assign({}, query));
  const json = parseJson(bytes);
  if (typeof json !== 'object') throw new Refusal(400, 'invalid_json', 'The request body must be a JSON object.');
  return { ...query, ...json };
}
