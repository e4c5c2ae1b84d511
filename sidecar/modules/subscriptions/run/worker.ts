import type { Change, Context } from '../../../platform/context.ts';
import { isDatabaseOutage } from '../../../platform/database/connect.ts';
import { safeMessage } from '../../../platform/errors.ts';
import type { Worker } from '../../../platform/work/handlers.ts';
import { isBundlingOn } from '../bills/bundles.ts';
import { tell } from '../events.ts';
import type { Subscription } from '../model.ts';
import type { Parts, Services } from '../parts.ts';
import { DAY_MS, dueAtOf, HOUR_MS } from '../rules.ts';
import { adopt, lockSubscriptions, selectSubscriptions } from '../store.ts';
import { advance } from './advance.ts';

const BATCH = 200;

type RunParts = Parts & Pick<Services, 'data' | 'log'>;

const dueSubscriptions = ({ db, now }: Context) => selectSubscriptions(db).where('due_at', '<=', now);

/** The same customers' other subscriptions that fall due within a day. */
function lockCompanions({ db, now }: Change, due: Subscription[]): Promise<Subscription[]> {
  const others = selectSubscriptions(db)
    .where(
      'customer_id',
      'in',
      due.map(({ customer_id }) => customer_id),
    )
    .where(
      'id',
      'not in',
      due.map(({ id }) => id),
    )
    .where('due_at', '<=', new Date(now.getTime() + DAY_MS))
    .where('problem', 'is', null);
  return lockSubscriptions(others.skipLocked());
}

async function advanceTogether(change: Change, parts: Parts, due: Subscription[]): Promise<void> {
  const isBundling = await isBundlingOn(change.db);
  if (!isBundling && !due.some(({ bill }) => bill?.bundle)) return advance(change, parts, due);
  const companions = await lockCompanions(change, due);
  const isDue = (one: Subscription) => (dueAtOf(one, change.now) ?? Infinity) <= change.now;
  const early = companions.filter((one) => !isDue(one));
  await advance(change, parts, [...due, ...companions.filter(isDue)], isBundling ? early : undefined);
}

/** It is tried again every hour, and the admin is told once. */
async function setAside(change: Change, id: number, problem: string): Promise<void> {
  const { db, now } = change;
  const row = await dueSubscriptions(change).where('id', '=', id).forUpdate().executeTakeFirst();
  if (!row) return;
  await db
    .updateTable('gh_subscriptions')
    .set({ problem, due_at: new Date(now.getTime() + HOUR_MS) })
    .where('id', '=', id)
    .execute();
  if (row.problem === null) await tell(change, row, 'set_aside', { reason: problem });
}

export async function advanceIfDue(services: RunParts, id: number): Promise<void> {
  const { data, log } = services;
  try {
    await data.change('system', async (change) => {
      const due = await lockSubscriptions(dueSubscriptions(change).where('id', '=', id));
      if (due.length > 0) await advance(change, services, due);
    });
  } catch (error) {
    if (isDatabaseOutage(error)) throw error;
    log.error({ subscription: id, error }, 'subscription set aside');
    await data.change('system', (change) => setAside(change, id, safeMessage(error).slice(0, 2000)));
  }
}

/** Bills what is due by now, a batch at a time. When a batch fails, each of it is tried alone. */
export function billingRun(parts: RunParts): Worker {
  const { data, log } = parts;
  const isDue = async () => (await dueSubscriptions(data.read()).limit(1).executeTakeFirst()) !== undefined;

  async function runNext(): Promise<boolean> {
    let ids: number[] = [];
    try {
      await data.change('system', async (change) => {
        const rows = await dueSubscriptions(change).orderBy('due_at').limit(BATCH).forUpdate().skipLocked().execute();
        ids = rows.map(({ id }) => id);
        if (rows.length > 0) await advanceTogether(change, parts, rows.map(adopt));
      });
    } catch (error) {
      if (isDatabaseOutage(error)) throw error;
      log.warn({ error }, 'billing batch failed');
      for (const id of ids) await advanceIfDue(parts, id);
    }
    return ids.length > 0;
  }

  return { isDue, runNext: async () => (await isDue()) && runNext() };
}
