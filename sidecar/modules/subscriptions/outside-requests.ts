import { z } from 'zod';
import type { WorkHandler } from '../../platform/work/handlers.ts';
import type { Biller } from '../orders/index.ts';
import { cancel, undoCancellation } from './end.ts';
import { idOf } from './model.ts';
import type { Parts, Services } from './parts.ts';
import { dueAtOf, hasEnded } from './rules.ts';
import { advance } from './run/advance.ts';
import { lockSubscription, lockSubscriptions, selectSubscriptions } from './store.ts';

// What entitlements and WordPress ask of a subscription.

export const endOnRequest =
  (services: Services): Biller['endSubscription'] =>
  (_context, { ref, when }) =>
    services.data.change('system', async (change) => {
      const subscription = await lockSubscription(change.db, ref);
      if (when !== 'never') await cancel(change, services, subscription, when);
      else if (hasEnded(subscription) || subscription.ending === 'now')
        return { outcome: 'refused', reason: 'The subscription has ended.' };
      else if (subscription.ending && subscription.is_sellers_ending)
        return { outcome: 'refused', reason: 'The seller has cancelled the subscription. Undo that there.' };
      else await undoCancellation(change, services, subscription);
      return { outcome: 'done' };
    });

/** Takes the step that is due, and never one ahead of its time, so that any number of calls charge once. */
export const processOnRequest =
  (parts: Parts): WorkHandler =>
  async (change, payload) => {
    const { id } = z.object({ id: z.string() }).parse(payload);
    const named = await lockSubscriptions(selectSubscriptions(change.db).where('id', '=', idOf(id)));
    const due = named.filter((subscription) => (dueAtOf(subscription, change.now) ?? Infinity) <= change.now);
    if (due.length > 0) await advance(change, parts, due);
  };
