import { z } from 'zod';
import type { Need } from '../../../../shared/members.ts';
import { dataOf, entitlementClass, text, timestamp } from '../../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { signedIn } from '../../customers/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { actionRoute, answerWith, codeParams } from '../action-route.ts';
import { provisionEntitlement } from '../provision-entitlement.ts';
import type { Provisioner } from '../provisioner.ts';
import { lockEntitlement, requireEntitlement } from '../queries.ts';
import type { Entitlement } from '../tables.ts';
import { entitlementView, viewWithResources } from '../view.ts';
import { lacksApproval, missingApprovals, PARTIES } from './approvals.ts';
import { createByHand, newEntitlement } from './create-by-hand.ts';
import { decide } from './decide.ts';
import { NO_FAILURES, progressOf, saveProgress } from './progress.ts';
import { reclassify } from './reclassify.ts';

export type RequireOwn = (db: Db, user: WordPressUser, code: string, need: Need) => Promise<Entitlement>;

const withNote = z.strictObject({
  note: text(1000).optional().describe("Shown in the timeline, and in a rejection's message"),
});

const VERDICTS = [
  { verb: 'approve', verdict: 'approved', summary: 'Approve setting up an entitlement' },
  { verb: 'reject', verdict: 'rejected', summary: 'Refuse to have an entitlement set up' },
] as const;

const verdict = z.enum(['approved', 'rejected']).nullable();

const approvalView = z.object({
  provisioning: entitlementView.shape.provisioning,
  waiting_for: z.array(z.enum(PARTIES)),
  admin_verdict: verdict,
  customer_verdict: verdict,
});

const progressView = approvalView.extend({
  failures: z.number(),
  last_error: z.string().nullable(),
  retry_at: timestamp.nullable(),
});

async function presentProgress(db: Db, entitlement: Entitlement) {
  const progress = await progressOf(db, entitlement);
  const missing = missingApprovals(entitlement, progress, await policiesOf(db, entitlement));
  return progressView.parse({
    ...progress,
    provisioning: entitlement.provisioning,
    waiting_for: lacksApproval(entitlement) ? missing : [],
    retry_at: progress.retry_at?.toISOString() ?? null,
  });
}

const presentApproval = async (db: Db, entitlement: Entitlement) => ({
  data: approvalView.parse(await presentProgress(db, entitlement)),
});

export const sellerRoutes = (provisioners: Provisioner[]): Route[] => [
  writeRoute({
    method: 'POST',
    path: '/v1/entitlements',
    summary: 'Create an entitlement without an order',
    access: 'entitlements:write',
    body: jsonBody(newEntitlement),
    status: 201,
    response: dataOf(viewWithResources(provisioners)),
    handle: async (change, { body }) =>
      answerWith(change, provisioners, await createByHand(change, provisioners, body)),
  }),
  readRoute({
    path: '/v1/entitlements/{code}/provisioning',
    summary: 'Show whose approval an entitlement waits for, or why setting it up failed',
    access: 'entitlements:read',
    params: codeParams,
    response: dataOf(progressView),
    handle: async ({ db }, { params }) => ({
      data: await presentProgress(db, await requireEntitlement(db, params.code)),
    }),
  }),
  actionRoute(provisioners, {
    verb: 'provision',
    summary: 'Give an entitlement whatever it lacks. This is no approval.',
    async act(change, entitlement) {
      await saveProgress(change.db, entitlement, NO_FAILURES);
      return provisionEntitlement(change, provisioners, entitlement);
    },
  }),
  actionRoute(provisioners, {
    verb: 'reclassify',
    summary: 'Move an entitlement to another class, under the same code',
    body: withNote.extend({ class: entitlementClass }),
    act: (change, entitlement, body) => reclassify(change, provisioners, entitlement, body),
  }),
  ...VERDICTS.map(({ verb, verdict, summary }) =>
    actionRoute(provisioners, {
      verb,
      summary,
      body: withNote,
      act: (change, entitlement, { note }) =>
        decide(change, provisioners, entitlement, { party: 'admin', verdict, note }),
    }),
  ),
];

export const portalRoutes = (provisioners: Provisioner[], requireOwn: RequireOwn): Route[] => [
  readRoute({
    path: '/v1/me/entitlements/{code}/provisioning',
    summary: 'Show whose approval my entitlement waits for',
    access: SIGNED_IN,
    params: codeParams,
    response: dataOf(approvalView),
    handle: async ({ db }, { user, params }) =>
      presentApproval(db, await requireOwn(db, signedIn(user), params.code, { scope: 'orders', to: 'read' })),
  }),
  ...VERDICTS.map(({ verb, verdict, summary }) =>
    writeRoute({
      method: 'POST',
      path: `/v1/me/entitlements/{code}/${verb}`,
      summary: `${summary}, as its customer`,
      access: SIGNED_IN,
      params: codeParams,
      body: jsonBody(withNote),
      response: dataOf(approvalView),
      async handle(change, { user, params, body }) {
        const { db } = change;
        const { id } = await requireOwn(db, signedIn(user), params.code, { scope: 'orders', to: 'write' });
        const decision = { party: 'customer', verdict, note: body.note } as const;
        return presentApproval(db, await decide(change, provisioners, await lockEntitlement(db, id), decision));
      },
    }),
  ),
];
