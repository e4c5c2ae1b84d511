import { z } from 'zod';
import type { Db } from '../../../platform/database/tables.ts';
import { selectSources } from '../grants/queries.ts';
import { sourceOf } from '../grants/source.ts';
import { plansById } from '../plans/queries.ts';

export const joinedView = z.object({
  plans: z.array(z.string()),
  user_id: z.number().nullable().describe('Null while the buyer has no account'),
  creates_user: z.boolean(),
});

/** What a buyer is told after paying. Undefined when these entitlements give no plan. */
export async function joinedThrough(db: Db, entitlementIds: number[]): Promise<z.infer<typeof joinedView> | undefined> {
  if (entitlementIds.length === 0) return undefined;
  const rows = await selectSources(db).where('entitlement_id', 'in', entitlementIds).execute();
  const sources = rows.map(sourceOf).filter(({ facts }) => !facts.revoked && !facts.sale?.cancelled);
  if (!sources[0]) return undefined;
  const plans = await plansById(
    db,
    sources.map(({ plan_id }) => plan_id),
  );
  return {
    plans: [...plans.values()].map(({ title }) => title),
    user_id: sources[0].user_id,
    creates_user: sources.some(({ facts }) => facts.sale?.creates_user),
  };
}
