import type { IncomingMessage } from 'node:http';
import type { z } from 'zod';
import { sha256 } from '../crypto.ts';
import { Refusal } from '../errors.ts';
import { validate } from '../validate.ts';

const MAX_JSON_BYTES = 1024 * 1024;
const MAX_JSON_DEPTH = 32;

export interface ReceivedBody<Value> {
  value: Value;
  /** Tells a repeated request from a different one under the same idempotency key. */
  fingerprint: string;
  dispose?(): Promise<void>;
}

export interface BodyReader<Value> {
  /** Schemas by media type, for the OpenAPI document. */
  content: Record<string, z.ZodType>;
  read(request: IncomingMessage): Promise<ReceivedBody<Value>>;
}

export const tooLarge = (maxBytes: number) =>
  new Refusal(413, 'body_too_large', `The request body is over the limit of ${maxBytes} bytes.`);

/** The body's chunks. Stopping early leaves the connection open, so that the refusal can still be sent. */
export async function* limitedChunks(request: IncomingMessage, maxBytes: number): AsyncGenerator<Buffer> {
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    yield chunk;
  }
}

/** By events, because an iterator costs as much as the rest of a licence check. */
export function readBytes(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
    if (request.destroyed) throw new Error('The caller has gone.');
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      const wasWithinLimit = size <= maxBytes;
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
      else if (wasWithinLimit) reject(tooLarge(maxBytes));
    });
    request.on('end', () => resolve(Buffer.concat(chunks))).on('error', reject);
  });
}

/** UTF-8, or UTF-16 when a byte-order mark says so, as in files that Windows tools save. Throws on other bytes. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.subarray(0, 2).toString('hex');
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[mark] ?? 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => nestsDeeperThan(child, levels - 1));
}

export function parseJson(bytes: Buffer): unknown {
  let value: unknown;
  try {
    value = JSON.parse(decodeText(bytes));
  } catch (error) {
    // The parser's own message quotes the body, which can hold secrets.
    const place = /at position \d+/.exec(String(error))?.[0];
    const cause = error instanceof SyntaxError ? `is not valid JSON${place ? ` ${place}` : ''}` : 'is not UTF-8 text';
    throw new Refusal(400, 'invalid_json', `The request body ${cause}.`);
  }
  if (nestsDeeperThan(value, MAX_JSON_DEPTH)) {
    throw new Refusal(400, 'invalid_json', `The request body nests deeper than ${MAX_JSON_DEPTH} levels.`);
  }
  return value;
}

/** JSON, whatever the Content-Type says. An empty body is an empty object. */
export function jsonBody<Value>(schema: z.ZodType<Value>): BodyReader<Value> {
  return {
    content: { 'application/json': schema },
    async read(request) {
      const bytes = await readBytes(request, MAX_JSON_BYTES);
      const value = validate(schema, bytes.length > 0 ? parseJson(bytes) : {}, 'body');
      return { value, fingerprint: sha256(bytes) };
    },
  };
}

/** The exact bytes, for bodies that carry a signature. The schema only documents them. */
export function signedBody(schema: z.ZodType, maxBytes: number): BodyReader<Buffer> {
  return {
    content: { 'application/json': schema },
    async read(request) {
      const value = await readBytes(request, maxBytes);
      return { value, fingerprint: sha256(value) };
    },
  };
}
