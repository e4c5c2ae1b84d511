import { z } from 'zod';
import { packageVersion } from '../package-info.ts';
import { standardErrors } from './respond.ts';
import { plainRoute, type Route } from './route.ts';

type Direction = 'input' | 'output';

function jsonSchema(schema: z.ZodType, io: Direction) {
  const { $schema: _dialect, ...converted } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return converted;
}

export function mediaTypes(schemas: Record<string, z.ZodType>, io: Direction) {
  return Object.fromEntries(
    Object.entries(schemas).map(([type, schema]) => [type, { schema: jsonSchema(schema, io) }]),
  );
}

export function jsonResponse(description: string, schema: z.ZodType) {
  return { description, content: mediaTypes({ 'application/json': schema }, 'output') };
}

export function parameters(place: 'path' | 'query', schema: z.ZodType | undefined) {
  if (!schema) return [];
  const { properties = {}, required = [] } = jsonSchema(schema, 'input');
  return Object.entries(properties).map(([name, property]) => ({
    name,
    in: place,
    required: place === 'path' || required.includes(name),
    schema: property,
  }));
}

const IDEMPOTENCY_KEY = { name: 'Idempotency-Key', in: 'header', schema: { type: 'string', maxLength: 255 } };

function success(route: Route) {
  const mediaType = route.kind === 'file' ? route.mediaType : 'application/json';
  return { description: 'Success', content: mediaTypes({ [mediaType]: route.response }, 'output') };
}

function operation(route: Route) {
  return {
    summary: route.summary,
    security: route.access === 'public' ? [] : [{ apiKey: [route.access] }],
    parameters: [
      ...parameters('path', route.params),
      ...parameters('query', route.query),
      ...(route.kind === 'write' ? [{ ...IDEMPOTENCY_KEY, required: route.needsKey }] : []),
    ],
    requestBody: route.body && { content: mediaTypes(route.body.content, 'input') },
    responses: {
      [route.status ?? 200]: success(route),
      default: jsonResponse('Failure', (route.errors ?? standardErrors).schema),
    },
  };
}

/** Describes the routes from the schemas that validate them. `otherPaths` adds what is served outside the router. */
export function openApiRoute(routes: Route[], otherPaths: Record<string, object>): Route {
  const self: Route = plainRoute({
    method: 'GET',
    path: '/v1/openapi.json',
    summary: 'This document',
    access: 'public',
    response: z.looseObject({ openapi: z.string() }),
    handle: async () => document,
  });
  const paths = { ...otherPaths };
  for (const route of [...routes, self]) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(route) };
  }
  const document = {
    openapi: '3.1.0',
    info: { title: 'Gatehouse', version: packageVersion },
    components: { securitySchemes: { apiKey: { type: 'http', scheme: 'bearer' } } },
    paths,
  };
  return self;
}
