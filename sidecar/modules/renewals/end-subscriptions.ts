import { z } from 'zod';
import type { DataAccess } from '../../platform/context.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import { note, type Provisioner, SUBSCRIPTION_END_REQUESTED } from '../entitlements/index.ts';
import { type BillerAnswer, type Billers, billerOf, findSubscription, followSubscription } from '../orders/index.ts';
import { closeRequest, findRequest, hasEnded, saveRequest } from './end-requests.ts';
import { END_REFUSED } from './events.ts';

export const endRequest = z.object({
  subscription: z.string(),
  code: z.string(),
  when: z.enum(['now', 'period_end', 'never']),
});

const NO_BILLER: BillerAnswer = { outcome: 'refused', reason: 'Gatehouse is not connected to its biller.' };

/** Carries requests to the billers. What they then do comes back through their usual reports. */
export const endSubscriptions = (provisioners: Provisioner[], billers: Billers, data: DataAccess): Subscriber => ({
  events: [SUBSCRIPTION_END_REQUESTED],
  async deliver({ id, data: asked }, context) {
    const { subscription: ref, code, when } = endRequest.parse(asked);
    if (when !== 'never' && hasEnded(await findSubscription(context.db, ref))) return;
    // A retry must not undo a later request.
    if (when !== 'now' && ((await findRequest(context.db, ref))?.ends ?? when) !== when) return;
    // Noted first, so that the biller's report of it is not taken for a decision of its own.
    if (when === 'now') await data.change('system', (change) => saveRequest(change, ref, when));

    const answer = (await billerOf(billers, ref)?.endSubscription(context, { id, ref, when })) ?? NO_BILLER;
    if (answer.outcome === 'done') return;
    await data.change('system', async (change) => {
      const details = { subscription: ref, code, when, reason: answer.reason };
      await closeRequest(change.db, ref, when, 'refused');
      await note(change, { code }, END_REFUSED, { because: answer.reason, details });
      await change.publish(END_REFUSED, details, id);
      await followSubscription(change, provisioners, ref);
    });
  },
});
