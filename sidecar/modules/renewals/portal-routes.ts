import { z } from 'zod';
import type { Need } from '../../../shared/members.ts';
import { dataOf, text, timestamp, wholeNumber } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Change, Context } from '../../platform/context.ts';
import { invalidField, notFound, Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, type RouteInput, readRoute, writeRoute } from '../../platform/http/route.ts';
import {
  codeParams,
  type Entitlement,
  entitlementView,
  lockEntitlement,
  type Provisioner,
  presentEntitlement,
} from '../entitlements/index.ts';
import { requireOwnEntitlement } from '../orders/index.ts';
import { policiesOf } from '../policies/index.ts';
import { cancelAtPeriodEnd, undoCancellation } from './cancel-at-period-end.ts';
import { renewalUrl } from './link.ts';
import { OBSTACLES, obstacle, obstacleTo, opensAt, otherVariations, priceView, renewalPrice } from './offer.ts';

const PATH = '/v1/me/entitlements/{code}';

const renewalView = z.object({
  obstacle: obstacle.nullable().describe('Why it cannot be renewed now'),
  opens_at: timestamp.nullable(),
  price: priceView,
  other_variations: z.array(z.object({ id: z.number(), title: z.string() })),
  allows_cheaper: z.boolean().describe('Whether one of those may cost less than the one it has'),
});

function own({ db }: Context, user: WordPressUser | undefined, code: string, to: Need['to']): Promise<Entitlement> {
  if (!user) throw notFound(`Entitlement ${code}`);
  return requireOwnEntitlement(db, user, code, { scope: 'finances', to });
}

export function portalRoutes(provisioners: Provisioner[]): Route[] {
  const action = { method: 'POST', access: SIGNED_IN, params: codeParams } as const;

  async function act(
    change: Change,
    { user, params }: RouteInput<{ code: string }>,
    step: typeof cancelAtPeriodEnd,
    because: string,
  ) {
    const { id } = await own(change, user, params.code, 'write');
    const updated = await step(change, provisioners, await lockEntitlement(change.db, id), { because });
    return { data: presentEntitlement(change.now, updated) };
  }

  return [
    readRoute({
      path: `${PATH}/renewal`,
      summary: 'Show whether, from when and at what price the user can renew an entitlement',
      access: SIGNED_IN,
      params: codeParams,
      response: dataOf(renewalView),
      async handle(context, { user, params }) {
        const { db } = context;
        const entitlement = await own(context, user, params.code, 'read');
        const policies = await policiesOf(db, entitlement);
        return {
          data: {
            obstacle: (await obstacleTo(context, entitlement, policies)) ?? null,
            opens_at: opensAt(entitlement, policies)?.toISOString() ?? null,
            price: await renewalPrice(db, entitlement, policies),
            other_variations: await otherVariations(db, entitlement),
            allows_cheaper: !policies.renewal.block_downgrade_at_renewal.value,
          },
        };
      },
    }),
    writeRoute({
      ...action,
      path: `${PATH}/renew`,
      summary: "Give the link to the store's checkout for a renewal",
      body: jsonBody(z.strictObject({ variation_id: wholeNumber(0).optional().describe('Default: the one it has') })),
      response: dataOf(z.object({ checkout_url: z.string() })),
      async handle(change, { user, params, body }) {
        const entitlement = await own(change, user, params.code, 'write');
        const policies = await policiesOf(change.db, entitlement);
        const refused = await obstacleTo(change, entitlement, policies);
        const when =
          refused === 'too_early' ? ` Renewal opens at ${opensAt(entitlement, policies)?.toISOString()}.` : '';
        if (refused) throw new Refusal(409, `renewal_${refused}`, OBSTACLES[refused] + when);

        const choices = [
          entitlement.variation_id,
          ...(await otherVariations(change.db, entitlement)).map(({ id }) => id),
        ];
        if (body.variation_id !== undefined && !choices.includes(body.variation_id))
          throw invalidField('variation_id', `must be one of ${choices.join(', ')}`);
        return { data: { checkout_url: await renewalUrl(change, entitlement, body.variation_id) } };
      },
    }),
    writeRoute({
      ...action,
      path: `${PATH}/cancel`,
      summary: 'Let an entitlement end with the time that is paid for',
      body: jsonBody(z.strictObject({ reason: text(1000).optional().describe('Shown in the timeline') })),
      response: dataOf(entitlementView),
      handle: (change, input) =>
        act(
          change,
          input,
          cancelAtPeriodEnd,
          `The customer cancelled${input.body.reason ? `: ${input.body.reason}` : '.'}`,
        ),
    }),
    writeRoute({
      ...action,
      path: `${PATH}/undo-cancel`,
      summary: 'Withdraw that cancellation',
      response: dataOf(entitlementView),
      handle: (change, input) => act(change, input, undoCancellation, 'The customer withdrew the cancellation.'),
    }),
  ];
}
