import { z } from 'zod';
import { dataOf, recordId, text } from '../../../shared/schemas.ts';
import type { DataAccess } from '../../platform/context.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { plainRoute, type Route } from '../../platform/http/route.ts';
import { previewedCart } from './fields.ts';
import { feesOf, judgeRules } from './judge.ts';
import { allRules, enabledRules } from './queries.ts';
import { traitsOfShopper } from './shopper.ts';
import { tariffOf, tariffView } from './tariff.ts';
import { previewView } from './view.ts';

const signedInUser = z.strictObject({ id: recordId, email: text(254).nullable().describe('Only when it is proven') });

export const cartRoutes = (data: DataAccess): Route[] => [
  plainRoute({
    method: 'POST',
    path: '/v1/fee-rules/preview',
    summary: 'Say which fee rules match a cart, and why',
    access: 'pricing:read',
    body: jsonBody(previewedCart),
    response: dataOf(previewView),
    async handle({ body }) {
      const context = data.read();
      const rules = await allRules(context.db);
      const cart = { ...body, subtotal: BigInt(body.subtotal), discount: BigInt(body.discount) };
      const verdicts = judgeRules(rules, cart, await traitsOfShopper(context, rules, cart));
      return { data: { rules: verdicts, fee_total: feesOf(verdicts).reduce((sum, { amount }) => sum + amount, 0) } };
    },
  }),
  plainRoute({
    method: 'POST',
    path: '/v1/plugin/fee-tariff',
    summary: "Give the fees that a shopper's cart can incur",
    access: 'plugin:write',
    body: jsonBody(z.strictObject({ user: signedInUser.nullable() })),
    response: dataOf(tariffView),
    async handle({ body: { user } }) {
      const context = data.read();
      const rules = await enabledRules(context.db);
      const shopper = { user_id: user?.id, email: user?.email ?? undefined };
      return { data: tariffOf(rules, await traitsOfShopper(context, rules, shopper)) };
    },
  }),
];
