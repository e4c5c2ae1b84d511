import { z } from 'zod';
import { text } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, stagedRoute } from '../../../platform/http/route.ts';
import { recordTransfer, retryBill, withdrawBill } from '../bills/by-hand.ts';
import { instant } from '../checkout/fields.ts';
import { cancel, refuseSellersEnding, undoCancellation } from '../end.ts';
import { tell } from '../events.ts';
import { requireNoSuccessor } from '../links/held.ts';
import type { Subscription } from '../model.ts';
import type { Parts, Services } from '../parts.ts';
import { pause, resume } from '../pause.ts';
import { lockSubscription, save } from '../store.ts';
import { subscriptionView } from '../view.ts';
import { showSettled } from './settled.ts';
import { type Side, subscriptionParams } from './sides.ts';

const nothing = z.strictObject({});

async function unschedule(change: Change, { provisioners }: Parts, subscription: Subscription): Promise<void> {
  if (!subscription.next_plan) return;
  if (subscription.bill?.reason === 'renewal')
    throw new Refusal(409, 'invoice_open', 'The new plan is invoiced already.');
  subscription.next_plan = undefined;
  await save(change, provisioners, subscription);
  await tell(change, subscription, 'change_unscheduled');
}

function pauseUntil(change: Change, parts: Parts, subscription: Subscription, { resume_at }: { resume_at?: Date }) {
  if (resume_at && resume_at <= change.now) throw invalidField('resume_at', 'must be in the future');
  return pause(change, parts, subscription, resume_at);
}

export function lifecycleRoutes(services: Services, side: Side): Route[] {
  const action = <Body>(
    request: `${'POST' | 'DELETE'} ${string}`,
    summary: string,
    input: z.ZodType<Body>,
    act: (change: Change, parts: Parts, subscription: Subscription, body: Body) => Promise<void>,
  ) =>
    stagedRoute({
      method: request.startsWith('POST') ? 'POST' : 'DELETE',
      path: `${side.path}/{id}${request.split(' ')[1]}`,
      ...{
        summary,
        access: side.access.write,
        params: subscriptionParams,
        body: jsonBody(input),
        response: subscriptionView,
      },
      async begin(change, { params: { id }, user, body }) {
        await side.admit(change.db, user, id, 'write');
        await act(change, services, await lockSubscription(change.db, id), body);
        return id;
      },
      finish: (id) => showSettled(services, id, side.role),
    });

  const shared = [
    action(
      'POST /undo-cancel',
      'Withdraw a cancellation that has not taken effect',
      nothing,
      async (change, parts, one) => {
        if (side.role === 'customer') refuseSellersEnding(one);
        await requireNoSuccessor(change, one);
        return undoCancellation(change, parts, one);
      },
    ),
    action(
      'POST /pause',
      'Bill nothing after the time that is paid for',
      z.strictObject({ resume_at: instant.optional() }),
      pauseUntil,
    ),
    action('POST /resume', 'End a pause', nothing, resume),
    action('DELETE /scheduled-change', 'Keep the present plan at the renewal', nothing, unschedule),
  ];
  if (side.role === 'customer') {
    const summary = 'Let a subscription end with the time that is paid for';
    return [
      ...shared,
      action('POST /cancel', summary, nothing, (change, parts, one) => cancel(change, parts, one, 'period_end')),
    ];
  }
  const whenInput = z.strictObject({ when: z.enum(['now', 'period_end']).default('period_end') });
  const noteInput = z.strictObject({ note: text(255).optional().describe("Such as the bank transfer's reference") });
  return [
    ...shared,
    action(
      'POST /cancel',
      "Cancel a subscription, now or at its period's end",
      whenInput,
      (change, parts, one, { when }) =>
        cancel(change, parts, Object.assign(one, { is_sellers_ending: !one.ending || one.is_sellers_ending }), when),
    ),
    action('DELETE ', 'Cancel a subscription now, with the access that it gives', nothing, (change, parts, one) =>
      cancel(change, parts, one, 'now'),
    ),
    action('POST /retry', 'Charge the open invoice now', nothing, retryBill),
    action(
      'POST /pay',
      'Record that the open invoice was paid, as by bank transfer',
      noteInput,
      (change, parts, one, { note }) => recordTransfer(change, parts, one, note),
    ),
    action('POST /void', 'Void the open invoice. A period is then billed anew', nothing, withdrawBill),
  ];
}
