import { addPeriod } from '../../../../shared/calendar.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { selectSources } from './queries.ts';
import type { Source } from './source.ts';

export type Taker = Pick<Source, 'user_id' | 'customer_id' | 'organization_id'>;

/** Counted by account, address and organization alike, so that changing one of them gives no second trial. */
export async function hasUsedTrials(db: Db, planId: number, taker: Taker, most: number): Promise<boolean> {
  const { user_id, customer_id, organization_id } = taker;
  const had = new Set<number>();
  for (const [column, id] of Object.entries({ user_id, customer_id, organization_id })) {
    const trials = selectSources(db).where('plan_id', '=', planId).where('is_trial', '=', 1);
    for (const trial of id === null
      ? []
      : await trials
          .where(column as keyof Taker, '=', id)
          .limit(most)
          .execute())
      had.add(trial.id);
  }
  return had.size >= most;
}

export const trialEnd = (since: number, days: number, timeZone: string) =>
  addPeriod(new Date(since), { unit: 'day', value: days }, timeZone).getTime();
