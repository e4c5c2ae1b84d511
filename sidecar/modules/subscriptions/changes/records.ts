import { z } from 'zod';
import { STRATEGIES } from '../../../../shared/policies/index.ts';
import { couponCode, type PriceTerms } from '../../../../shared/pricing/index.ts';
import { requiredText } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { releaseCoupons } from '../../pricing/index.ts';
import type { Plan, Term } from '../model.ts';
import { quantity } from '../prices/price.ts';
import type { PlanChange } from '../tables.ts';

// Wishes and quotes are stored as JSON, so a released field keeps its name.

export type Role = 'admin' | 'customer';

export const wishFields = z.strictObject({
  price: requiredText(100).optional().describe('Default: the one it has'),
  quantity: quantity.optional(),
  coupon: couponCode.optional().describe('One that counts once'),
  strategy: z
    .preprocess((given) => (given === 'addRemainingDays' ? 'add_remaining_days' : given), z.enum(STRATEGIES))
    .optional()
    .describe("Default: the policy's"),
});
export type Wish = z.infer<typeof wishFields> & { by: Role };

export interface Quote {
  price: string;
  quantity: number;
  /** One of ours, or the biller's word for it. */
  strategy: string;
  when: 'now' | 'period_end';
  isDowngrade: boolean;
  currency: string;
  due: number;
  credit: number;
  /** Who must approve it. */
  approvers: Role[];
  /** For a subscription that we bill, as of its `version`. */
  own?: { version: number; plan: Plan; term: Term; terms: PriceTerms; isReplacement: boolean; share: number };
  /** For another biller's. `carried` goes on its next invoice. */
  billers?: { terms: string; carried: number; periodEnd: number };
}

export const quoteOf = ({ quote }: PlanChange): Quote => JSON.parse(quote);
export const wishOf = ({ wish }: PlanChange): Wish => JSON.parse(wish);
export const awaitedBy = ({ awaits }: PlanChange): Role[] => JSON.parse(awaits);

export const holderOfCoupon = (id: string) => id.replace('sub_preview_', 'change:');

export const selectChanges = (db: Db) => db.selectFrom('gh_plan_changes').selectAll();

export const readChange = (db: Db, id: string) => selectChanges(db).where('id', '=', id).executeTakeFirstOrThrow();

export async function updateChange(
  db: Db,
  id: string,
  columns: Partial<Omit<PlanChange, 'seq' | 'id'>>,
): Promise<void> {
  await db.updateTable('gh_plan_changes').set(columns).where('id', '=', id).execute();
}

export async function closeChange(
  { db, now }: Change,
  id: string,
  state: 'applied' | 'failed' | 'rejected',
  failure?: string,
) {
  await updateChange(db, id, { state, failure, applied_at: state === 'applied' ? now : null });
  if (state !== 'applied') await releaseCoupons(db, holderOfCoupon(id));
}
