import { z } from 'zod';
import type { Subscriber } from '../../platform/work/handlers.ts';
import { findEntitlementByCode } from '../entitlements/index.ts';

/** Alerts go too, since they quote what customers wrote. */
export const messageEraser: Subscriber = {
  events: ['entitlement.purged'],
  async deliver(event, { db }) {
    const { code } = z.object({ code: z.string() }).parse(event.data.entitlement);
    // If it has been won back meanwhile, what was said since then stays.
    const isBack = (await findEntitlementByCode(db, code))?.purged_at === null;
    for (const table of ['gh_notices', 'gh_alerts'] as const) {
      const all = db.deleteFrom(table).where('entitlement_code', '=', code);
      await (isBack ? all.where('created_at', '<', new Date(event.occurred_at)) : all).execute();
    }
  },
};
