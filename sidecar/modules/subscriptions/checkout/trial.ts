import { sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import { hasUsedPlanTrial, planTrialDays } from '../../memberships/index.ts';
import { policyResolver } from '../../policies/index.ts';
import type { Holder } from '../model.ts';
import { optionsOf } from '../prices/price.ts';
import { placeOf } from '../standing.ts';
import type { Price } from '../tables.ts';

/** The trial that the price offers this buyer, as far as the policies let it. */
export async function trialOffered(db: Db, price: Price, holder: Pick<Holder, 'organization_id'>) {
  const place = await placeOf(db, price, holder);
  const { enabled, duration_days, auto_convert, require_payment_method, max_per_organization } = (
    await policyResolver(db, [place])
  )(place).trial;
  const { trial_days = price.interval_unit ? await planTrialDays(db, price) : 0 } = optionsOf(price);
  const isOffered = enabled.value && max_per_organization.value > 0;
  const days = trial_days === 'policy' ? duration_days.value : trial_days;
  return {
    days: isOffered ? days : 0,
    needsCard: require_payment_method.value,
    converts: auto_convert.value,
    most: max_per_organization.value,
  };
}

/** Trials are counted for each product, or for each price that sells none. */
export const trialKeyOf = ({ product_id, id }: Price) => (product_id > 0 ? `product:${product_id}` : id);

export async function requireTrialLeft(db: Db, holder: Holder, price: Price, most: number) {
  const [{ customer_id, organization_id }, key] = [holder, trialKeyOf(price)];
  const trials = db.selectFrom('gh_subscriptions').select('id').where(sql`json_value(setup, '$.trial.of')`, '=', key);
  const had = organization_id
    ? trials.where('organization_id', '=', organization_id)
    : trials.where('customer_id', '=', customer_id);
  if ((await had.limit(most).execute()).length >= most || (await hasUsedPlanTrial(db, price, holder, most)))
    throw new Refusal(409, 'trial_used', 'This buyer has had the trial already, and can subscribe without one.');
}
