import { z } from 'zod';
import { requiredText } from '../../../shared/schemas.ts';
import { Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type ErrorDialect, plainRoute, type Route } from '../../platform/http/route.ts';
import { heldLicense } from './held-license.ts';
import type { UpstreamKey } from './manage-key.ts';

const wpErrors: ErrorDialect = {
  schema: z.object({ code: z.string(), message: z.string(), data: z.object({ status: z.number() }) }),
  render: ({ code, message, status }) => ({ code, message, data: { status } }),
};

// Reading takes the write scope too, since it shows the key.
const common = {
  path: '/wp-json/fluent-cart/v2/settings/license/',
  access: 'operations:write',
  errors: wpErrors,
} as const;

const notice = z.object({ id: z.string(), html: z.string(), timeout: z.number().optional() });
const noKey = <Status extends string>(status: Status) =>
  z.object({ status: z.literal(status), license_key: z.literal(''), expires: z.literal('') });
const NO_KEY = { license_key: '', expires: '' } as const;

/** `key` is undefined when no upstream store is configured. */
export function upstreamRoutes(key: UpstreamKey | undefined): Route[] {
  function requireUpstream(): UpstreamKey {
    if (key) return key;
    const message = 'No upstream store is configured. Set GATEHOUSE_UPSTREAM_URL and GATEHOUSE_UPSTREAM_ITEM_ID.';
    throw new Refusal(409, 'upstream_not_configured', message);
  }

  return [
    plainRoute({
      ...common,
      method: 'GET',
      summary: "Check this site's own key with the upstream store",
      response: z.union([
        heldLicense.extend({ is_stale: z.boolean().describe('The store did not answer; this is its last verdict') }),
        noKey('unregistered'),
      ]),
      handle: async ({ actor }) => (await key?.check(actor)) ?? { status: 'unregistered' as const, ...NO_KEY },
    }),
    plainRoute({
      ...common,
      method: 'POST',
      summary: 'Activate a key for this site at the upstream store',
      body: jsonBody(z.object({ license_key: requiredText(192) })),
      response: heldLicense.extend({ notice }),
      handle: async ({ actor, body }) => ({
        ...(await requireUpstream().activate(actor, body.license_key)),
        notice: { id: 'fluent_cart_license_activated', html: '<div>The licence is now active.</div>', timeout: 5000 },
      }),
    }),
    plainRoute({
      ...common,
      method: 'DELETE',
      summary: "Free this site's seat at the upstream store, and forget the key",
      response: noKey('deactivated').extend({ notice }),
      async handle({ actor }) {
        await requireUpstream().deactivate(actor);
        const html = '<div>The licence is no longer active on this site.</div>';
        return { status: 'deactivated' as const, ...NO_KEY, notice: { id: 'activate_license', html } };
      },
    }),
  ];
}
