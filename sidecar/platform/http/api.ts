import express, { type Express, type NextFunction, type Request, type Response, Router } from 'express';
import type { Authorize } from '../auth/authorize.ts';
import type { Principal } from '../auth/scopes.ts';
import type { DataAccess } from '../context.ts';
import { Refusal } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { validate } from '../validate.ts';
import { keyOf } from './idempotency.ts';
import { asRefusal, sendJson, standardErrors } from './respond.ts';
import type { Route, RouteInput } from './route.ts';
import { type FileAnswer, isStreamed, sendFile } from './send-file.ts';
import { createWriter } from './write.ts';

interface Dependencies {
  data: DataAccess;
  authorize: Authorize;
  log: Logger;
}

const STRANGER: Principal = { actor: 'public', scopes: [] };

type Handler = (input: RouteInput, response: Response, bodyFingerprint: string | undefined) => Promise<unknown>;

function handlerOf({ data, log }: Dependencies, route: Route): Handler {
  if (route.kind === 'plain') return (input) => route.handle(input);
  if (route.kind !== 'write') return (input) => route.handle(data.read(), input);
  const write = createWriter(data, route, log);
  return async (input, response, bodyFingerprint) => {
    const key = keyOf(route, input, bodyFingerprint);
    const ready = route.prepare ? Object.assign(input, { prepared: await route.prepare(input) }) : input;
    const { body, replayed } = await write(ready, key);
    if (replayed) response.setHeader('Idempotent-Replayed', 'true');
    return route.finish ? route.finish(body, input) : body;
  };
}

async function runRoute(authorize: Authorize, route: Route, handle: Handler, request: Request, response: Response) {
  // Before the body is read, so that a stranger cannot make us store an upload.
  const { actor, scopes, user } = route.access === 'public' ? STRANGER : await authorize(request, route.access);
  const params = route.params && validate(route.params, request.params, 'path');
  const query = route.query && validate(route.query, { ...request.query }, 'query');
  const received = await route.body?.read(request);
  const input = { params, query, body: received?.value, headers: request.headers, actor, scopes, user };
  try {
    return await handle(input, response, received?.fingerprint);
  } finally {
    await received?.dispose?.();
  }
}

/** Like `/v1/wallets`. Express tries routes one by one, so each such section has a router of its own. */
const sectionOf = (path: string) => path.replace(/\/$/, '').split('/', 3).join('/').toLowerCase();

/** Serves the routes, and nothing else. */
export function createApi(dependencies: Dependencies, routes: Route[]): Express {
  const app = express().disable('x-powered-by');

  function refuse(response: Response, error: unknown, dialect = standardErrors) {
    const refusal = asRefusal(error, response, dependencies.log);
    sendJson(response, refusal.status, dialect.render(refusal));
  }

  const routers = new Map<string, Router>();
  for (const route of routes) {
    const router = routers.get(sectionOf(route.path)) ?? Router();
    routers.set(sectionOf(route.path), router);
    const method = route.method.toLowerCase() as Lowercase<Route['method']>;
    const handle = handlerOf(dependencies, route);
    router[method](route.path.replace(/\{(\w+)\}/g, ':$1'), async (request, response) => {
      response.locals.route = route.path;
      try {
        const answer = await runRoute(dependencies.authorize, route, handle, request, response);
        if (route.kind === 'file') await sendFile(response, route.mediaType, answer as FileAnswer, dependencies.log);
        else if (isStreamed(answer)) await sendFile(response, 'application/json', answer, dependencies.log);
        else sendJson(response, route.status ?? 200, answer);
      } catch (error) {
        refuse(response, error, route.errors);
      }
    });
  }
  app.use((request, response, next) => {
    // A router would answer OPTIONS by itself, and to anyone.
    const router = request.method !== 'OPTIONS' && routers.get(sectionOf(request.path));
    return router ? router(request, response, next) : next();
  });
  app.use((request, response) => {
    refuse(response, new Refusal(404, 'route_not_found', `No route answers ${request.method} ${request.path}.`));
  });
  app.use((error: unknown, _request: Request, response: Response, _next: NextFunction) => {
    const badPath = new Refusal(400, 'invalid_path', 'The path has a broken percent-encoding.');
    refuse(response, error instanceof URIError ? badPath : error);
  });
  return app;
}
