import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import type { DataAccess } from '../../platform/context.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import type { IsAllowed } from './address-guard.ts';
import { attemptNext, dueDeliveries, isUnleased } from './attempt.ts';

const LOOK_AGAIN_MS = 250;

/** Keeps one request under way to each endpoint that is owed something, so that a slow one delays only itself. */
export function createCourier(data: DataAccess, isAllowed: IsAllowed): NonNullable<Subscriber['lane']> {
  const underWay = new Map<number, Promise<void>>();

  function endpointsOwed({ countLeased }: { countLeased: boolean }) {
    const context = data.read();
    const due = dueDeliveries(context).select('id').where('endpoint_id', '=', sql.ref<number>('endpoint.id'));
    return context.db
      .selectFrom('gh_webhook_endpoints as endpoint')
      .selectAll()
      .where('enabled', '=', 1)
      .where((eb) => eb.exists(countLeased ? due : due.where(isUnleased)))
      .execute();
  }

  return {
    isDue: async () => (await endpointsOwed({ countLeased: true })).length > 0,
    async runNext() {
      // One that ends during the query may have disabled its endpoint, so it waits for the next look.
      const busy = new Set(underWay.keys());
      for (const endpoint of await endpointsOwed({ countLeased: false })) {
        if (busy.has(endpoint.id)) continue;
        const attempt = attemptNext(data, isAllowed, endpoint).finally(() => underWay.delete(endpoint.id));
        underWay.set(endpoint.id, attempt);
      }
      if (underWay.size === 0) return busy.size > 0;
      await Promise.race([...underWay.values(), sleep(LOOK_AGAIN_MS)]);
      return true;
    },
    finish: () => Promise.allSettled(underWay.values()),
  };
}
