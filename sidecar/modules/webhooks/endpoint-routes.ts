import { z } from 'zod';
import { dataOf, idParams, wholeNumber } from '../../../shared/schemas.ts';
import { withDeadline } from '../../platform/deadline.ts';
import { invalidField } from '../../platform/errors.ts';
import { type BodyReader, jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { allowedAddresses, type IsAllowed, PrivateAddress } from './address-guard.ts';
import {
  changeEndpoint,
  createEndpoint,
  deleteEndpoint,
  endpointChanges,
  endpointView,
  lockEndpoint,
  newEndpoint,
  presentEndpoint,
  requireEndpoint,
  rotateSecret,
} from './endpoints.ts';
import { WEBHOOK_EVENTS } from './events.ts';
import type { Endpoint } from './tables.ts';

const PATH = '/v1/webhook-endpoints';
const LOOKUP_LIMIT_MS = 3000;

const one = { path: `${PATH}/{id}`, params: idParams, response: dataOf(endpointView) };

const viewWithSecret = dataOf(endpointView.extend({ secret: z.string().describe('Not shown again') }));
const withSecret = (endpoint: Endpoint) => ({ data: { ...presentEndpoint(endpoint), secret: endpoint.secret } });

/** Looks the host up before the transaction begins. One that is not found yet is left to the check at sending. */
function guardedBody<Value extends { url?: string }>(
  schema: z.ZodType<Value>,
  isAllowed: IsAllowed,
): BodyReader<Value> {
  const { content, read } = jsonBody(schema);
  return {
    content,
    async read(request) {
      const received = await read(request);
      const { url } = received.value;
      if (url === undefined) return received;
      await withDeadline(allowedAddresses(new URL(url), isAllowed), LOOKUP_LIMIT_MS).catch((error) => {
        if (error instanceof PrivateAddress) throw invalidField('url', error.message);
      });
      return received;
    },
  };
}

export const endpointRoutes = (isAllowed: IsAllowed): Route[] => [
  readRoute({
    path: '/v1/webhook-events',
    summary: 'List the types of event that are sent as webhooks',
    access: 'notifications:read',
    response: dataOf(z.array(z.string())),
    handle: async () => ({ data: WEBHOOK_EVENTS }),
  }),
  readRoute({
    path: PATH,
    summary: 'List webhook endpoints',
    access: 'notifications:read',
    query: pageQuery,
    response: pageOf(endpointView),
    handle: ({ db }, { query }) =>
      newestFirst(db.selectFrom('gh_webhook_endpoints').selectAll(), query, (rows) => rows.map(presentEndpoint)),
  }),
  writeRoute({
    method: 'POST',
    path: PATH,
    summary: 'Add a webhook endpoint, and show its secret once',
    access: 'notifications:write',
    body: guardedBody(newEndpoint, isAllowed),
    response: viewWithSecret,
    status: 201,
    handle: async (change, { body }) => withSecret(await createEndpoint(change, body)),
  }),
  readRoute({
    ...one,
    summary: 'Show a webhook endpoint',
    access: 'notifications:read',
    handle: async ({ db }, { params }) => ({ data: presentEndpoint(await requireEndpoint(db, params.id)) }),
  }),
  writeRoute({
    ...one,
    method: 'PATCH',
    summary: 'Change a webhook endpoint, or switch it off or on',
    access: 'notifications:write',
    body: guardedBody(endpointChanges, isAllowed),
    handle: async (change, { params, body }) => ({
      data: presentEndpoint(await changeEndpoint(change, await lockEndpoint(change.db, params.id), body)),
    }),
  }),
  writeRoute({
    ...one,
    method: 'DELETE',
    summary: 'Delete a webhook endpoint with its deliveries',
    access: 'notifications:write',
    async handle(change, { params }) {
      const endpoint = await lockEndpoint(change.db, params.id);
      await deleteEndpoint(change, endpoint);
      return { data: presentEndpoint(endpoint) };
    },
  }),
  writeRoute({
    method: 'POST',
    path: `${PATH}/{id}/rotate-secret`,
    summary: 'Give a webhook endpoint a new secret, and show it once',
    access: 'notifications:write',
    params: idParams,
    body: jsonBody(
      z.strictObject({ overlap_hours: wholeNumber(0, 168).default(24).describe('How long the old one signs too') }),
    ),
    response: viewWithSecret,
    handle: async (change, { params, body }) =>
      withSecret(await rotateSecret(change, await lockEndpoint(change.db, params.id), body.overlap_hours)),
  }),
];
