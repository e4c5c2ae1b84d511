import type { IncomingHttpHeaders } from 'node:http';
import { z } from 'zod';
import type { Scope, SIGNED_IN, WordPressUser } from '../auth/scopes.ts';
import type { Change, Context } from '../context.ts';
import type { Refusal } from '../errors.ts';
import type { BodyReader } from './body.ts';
import type { FileAnswer } from './send-file.ts';

type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** How a family of routes words its failures. */
export interface ErrorDialect {
  schema: z.ZodType;
  render(refusal: Refusal): unknown;
}

export interface RouteInput<Params = unknown, Query = unknown, Body = unknown> {
  params: Params;
  query: Query;
  body: Body;
  headers: IncomingHttpHeaders;
  /** Who the audit log names. */
  actor: string;
  scopes: readonly string[];
  user: WordPressUser | undefined;
}

interface Description<Params, Query, Body, Response extends z.ZodType> {
  /** Parameters are written as in OpenAPI: `/v1/products/{id}`. */
  path: string;
  summary: string;
  /** There is no default: a route names its scope or says that it is public. */
  access: Scope | typeof SIGNED_IN | 'public';
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  body?: BodyReader<Body>;
  response: Response;
  status?: 200 | 201;
  errors?: ErrorDialect;
}

/** Serves simultaneous requests to one route in one transaction. */
export interface Group<Input = RouteInput, Answer = unknown> {
  /** A request that is not admitted gets a transaction of its own. */
  admits(input: Input): boolean;
  /** It may refuse only before it has changed anything, since the others' changes are kept. */
  handle(input: Input): Promise<Answer>;
  finish(): Promise<void>;
}

interface Writing<Input = RouteInput, Answer = unknown> {
  /** Refuses a request with neither an `Idempotency-Key` header nor `idempotency_key` in its body. */
  needsKey?: boolean;
  handle(change: Change, input: Input): Promise<Answer>;
  /** For a busy route. It must wait for no lock, or one request would hold up all. */
  group?(change: Change, inputs: Input[]): Promise<Group<Input, Answer>>;
  /** Runs before the transaction. `handle` gets what it gave as `input.prepared`. */
  prepare?(input: Input): Promise<unknown>;
  /** Turns what `handle` gave into the answer, after the commit. */
  finish?(ticket: unknown, input: Input): Promise<unknown>;
}

export type Route = Description<unknown, unknown, unknown, z.ZodType> & { method: Method } & (
    | { kind: 'read'; handle(context: Context, input: RouteInput): Promise<unknown> }
    | ({ kind: 'write' } & Writing)
    | { kind: 'file'; mediaType: string; handle(context: Context, input: RouteInput): Promise<FileAnswer> }
    | { kind: 'plain'; handle(input: RouteInput): Promise<unknown> }
  );

export function readRoute<Params, Query, Response extends z.ZodType>(
  route: Description<Params, Query, undefined, Response> & {
    handle(context: Context, input: RouteInput<Params, Query>): Promise<z.infer<Response>>;
  },
): Route {
  return { ...route, kind: 'read', method: 'GET' };
}

/** Answers with a download, which is sent as it is made. Its failures are JSON like any other route's. */
export function fileRoute<Params, Query>(
  route: Omit<Description<Params, Query, undefined, z.ZodType>, 'response' | 'status'> & {
    mediaType: string;
    handle(context: Context, input: RouteInput<Params, Query>): Promise<FileAnswer>;
  },
): Route {
  return { ...route, response: z.string(), kind: 'file', method: 'GET' };
}

/** Runs in one transaction, together with the record of its Idempotency-Key. */
export function writeRoute<Params, Query, Body, Response extends z.ZodType>(
  route: Description<Params, Query, Body, Response> & {
    method: Exclude<Method, 'GET'>;
    access: Scope | typeof SIGNED_IN;
  } & Writing<RouteInput<Params, Query, Body>, z.infer<Response>>,
): Route {
  return { ...route, kind: 'write' };
}

/**
 * For a write that waits for another system. `begin` stores the wish, and its ticket is kept under the Idempotency-Key.
 * `finish` runs after the commit and again for each repeat. The wish must be carried out without it too.
 */
export function stagedRoute<Params, Query, Body, Ticket, Response extends z.ZodType, Prepared = undefined>({
  begin,
  ...route
}: Description<Params, Query, Body, Response> & {
  method: Exclude<Method, 'GET'>;
  access: Scope | typeof SIGNED_IN;
  /** For a look-up elsewhere. It must change nothing. */
  prepare?(input: RouteInput<Params, Query, Body>): Promise<Prepared>;
  begin(change: Change, input: RouteInput<Params, Query, Body> & { prepared: Prepared }): Promise<Ticket>;
  finish(ticket: Ticket, input: RouteInput<Params, Query, Body>): Promise<z.infer<Response>>;
}): Route {
  return { ...route, handle: begin, kind: 'write' };
}

/** Gets no transaction. One that writes must be safe to repeat by its own means. */
export function plainRoute<Params, Query, Body, Response extends z.ZodType>(
  route: Description<Params, Query, Body, Response> & {
    method: Method;
    handle(input: RouteInput<Params, Query, Body>): Promise<z.infer<Response>>;
  },
): Route {
  return { ...route, kind: 'plain' };
}

export type WriteRoute = Extract<Route, { kind: 'write' }>;
