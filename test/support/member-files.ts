import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const memberFile = (name) => readFileSync(new URL(`../fixtures/members/${name}.csv`, import.meta.url), 'utf8');

export const sendMembers = (client, file, query = '', headers = {}) =>
  client.api('POST', `/v1/imports/members?${query}`, file, { 'Content-Type': 'text/csv', ...headers });

export async function importMembers(client, file, query) {
  const { status, body } = await sendMembers(client, file, query);
  expect(status, JSON.stringify(body)).toBe(200);
  return body.data;
}

/** For any encoding of one byte a letter. */
export function encoded(text, encoding) {
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const letters = new TextDecoder(encoding).decode(bytes, { stream: true });
  return Buffer.from([...text].map((letter) => letters.indexOf(letter)));
}
