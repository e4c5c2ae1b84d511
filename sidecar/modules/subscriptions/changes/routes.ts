import { z } from 'zod';
import { dataOf, requiredText } from '../../../../shared/schemas.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestBy, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, stagedRoute, writeRoute } from '../../../platform/http/route.ts';
import type { Services } from '../parts.ts';
import { type Side, subscriptionParams } from '../routes/sides.ts';
import { applyPreview, approveChange, rejectChange } from './apply.ts';
import { OUTDATED, tellBiller } from './at-biller.ts';
import { optionView, planOptions } from './options.ts';
import { quoteChange, refNamed, storePreview } from './preview.ts';
import { type Role, readChange, selectChanges, type Wish, wishFields, wishOf } from './records.ts';
import { anySubscriptionView, changeView, presentChange, presentChanged, previewView } from './view.ts';

const changeParams = subscriptionParams.extend({ change: requiredText(100) });

const appliedView = z.intersection(anySubscriptionView, z.object({ change: changeView }));

/** Waits for the payment or the biller. */
export async function outcomeOf(services: Services, id: string, role: Role): Promise<z.infer<typeof appliedView>> {
  const { data, collector } = services;
  const { attempt_id } = await readChange(data.read().db, id);
  const attempt = attempt_id ? await collector.collectNow(attempt_id) : await tellBiller(services, id);
  const record = await readChange(data.read().db, id);
  if (record.failure === OUTDATED) throw new Refusal(409, 'preview_invalid', OUTDATED);
  if (record.state === 'failed')
    throw new Refusal(
      400,
      'invoice_billing_failed',
      `The invoice could not be billed, so nothing has changed. ${record.failure}`,
    );
  if (attempt && record.state === 'collecting')
    throw new Refusal(409, 'payment_pending', 'The payment is still under way. The plan changes if it succeeds.');
  return { ...(await presentChanged(data.read(), record, role)), change: presentChange(record) };
}

export function changeRoutes(services: Services, { path: base, access, role, admit }: Side): Route[] {
  const { data } = services;
  const path = `${base}/{id}`;
  const post = { method: 'POST', access: access.write } as const;
  const finish = (id: string) => outcomeOf(services, id, role);
  const wishInput: z.ZodType<Omit<Wish, 'by'>> = role === 'admin' ? wishFields : wishFields.omit({ strategy: true });
  return [
    stagedRoute({
      ...post,
      path: `${path}/preview`,
      summary: 'Show what a change of plan would cost',
      params: subscriptionParams,
      body: jsonBody(wishInput),
      response: previewView,
      async prepare({ params: { id }, user, body }) {
        await admit(data.read().db, user, id, 'write');
        return quoteChange(data.read(), services, id, { ...body, by: role });
      },
      begin: (change, { params, body, prepared }) => storePreview(change, params.id, { ...body, by: role }, prepared),
      async finish(id) {
        const record = await readChange(data.read().db, id);
        const subscription = await presentChanged(data.read(), record, role);
        return { ...presentChange(record), previewValidUntil: record.valid_until.toISOString(), subscription };
      },
    }),
    stagedRoute({
      ...post,
      path,
      summary: 'Apply a preview',
      params: subscriptionParams,
      body: jsonBody(z.strictObject({ previewId: requiredText(100) })),
      response: appliedView,
      async begin(change, { params: { id }, user, body: { previewId } }) {
        await admit(change.db, user, id, 'write');
        await applyPreview(change, services, id, previewId, role);
        return previewId;
      },
      finish,
    }),
    stagedRoute({
      ...post,
      path: `${path}/changes/{change}/approve`,
      summary: 'Approve a downgrade',
      params: changeParams,
      response: appliedView,
      async prepare({ params: { id, change }, user }) {
        const context = data.read();
        await admit(context.db, user, id, 'write');
        const waiting = selectChanges(context.db)
          .where('subscription_ref', '=', refNamed(id))
          .where('state', '=', 'awaiting_approval');
        const record = await waiting.where('id', '=', change).executeTakeFirst();
        return record && quoteChange(context, services, id, wishOf(record));
      },
      async begin(change, { params, prepared }) {
        await approveChange(change, services, params.id, params.change, role, prepared);
        return params.change;
      },
      finish,
    }),
    writeRoute({
      ...post,
      path: `${path}/changes/{change}/reject`,
      summary: 'Reject or withdraw a downgrade that waits for approval',
      params: changeParams,
      response: dataOf(changeView),
      async handle(change, { params, user }) {
        await admit(change.db, user, params.id, 'write');
        await rejectChange(change, params.id, params.change, role);
        return { data: presentChange(await readChange(change.db, params.change)) };
      },
    }),
    readRoute({
      path: `${path}/changes`,
      summary: "List a subscription's changes of plan",
      access: access.read,
      params: subscriptionParams,
      query: pageQuery,
      response: pageOf(changeView),
      async handle({ db }, { params: { id }, user, query }) {
        await admit(db, user, id, 'read');
        const changes = selectChanges(db)
          .where('subscription_ref', '=', refNamed(id))
          .where('state', '!=', 'previewed');
        return newestBy('seq')(changes, query, (rows) => rows.map(presentChange));
      },
    }),
    readRoute({
      path: `${path}/plan-options`,
      summary: 'List the prices between which its customer can switch, from the lowest tier up',
      access: access.read,
      params: subscriptionParams,
      response: dataOf(z.array(optionView)),
      async handle(context, { params: { id }, user }) {
        await admit(context.db, user, id, 'read');
        return { data: await planOptions(context, services, id) };
      },
    }),
  ];
}
