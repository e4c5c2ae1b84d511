import { daysAfter, type Period } from '../../../../shared/calendar.ts';
import type { Policies } from '../../../../shared/policies/index.ts';
import type { Context } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { groupOf } from '../prices/groups.ts';
import { isSameInterval } from '../rules.ts';
import { type Role, selectChanges, type Wish } from './records.ts';
import type { Strategy } from './strategies.ts';

const APPROVERS: Record<string, Role[]> = { admin: ['admin'], customer: ['customer'], both: ['admin', 'customer'] };

interface Tier {
  price: string;
  quantity: number;
  /** For all units and one period. */
  amount: number;
  interval: Period;
}

const MEAN_DAYS = { day: 1, week: 7, month: 30.4375, year: 365.25 };

const dailyCostOf = ({ amount, interval: { unit, value } }: Tier) => amount / (MEAN_DAYS[unit] * value);

/** A higher tier at a much smaller quantity is a downgrade too. `steps` is how far it moves up its group. */
function isDowngrading(from: Tier, to: Tier, steps: number | undefined): boolean {
  if (to.quantity < from.quantity && (steps === 0 || dailyCostOf(to) < dailyCostOf(from))) return true;
  if (steps !== undefined && !isSameInterval(from.interval, to.interval)) return steps < 0;
  return (steps ?? 0) < 0 || to.amount < from.amount;
}

async function requireCooledDown({ db, now }: Context, ref: string, days: number): Promise<void> {
  const applied = selectChanges(db).where('subscription_ref', '=', ref).where('state', '=', 'applied');
  const last = days > 0 ? await applied.orderBy('applied_at', 'desc').executeTakeFirst() : undefined;
  const opens = last?.applied_at && daysAfter(last.applied_at, days);
  if (opens && opens > now)
    throw new Refusal(409, 'change_cooldown', `The plan can be changed again at ${opens.toISOString()}.`);
}

/** A strategy that the seller names for this change comes before the policy's, and before its timing. */
function strategyOf({ tier_change: { timing, strategy } }: Policies, wish: Wish, isDowngrade: boolean): Strategy {
  if (wish.strategy && wish.strategy !== 'auto') return wish.strategy;
  const named = wish.strategy ?? strategy.value;
  if (timing.value === 'next_cycle') return 'at_period_end';
  if (timing.value === 'immediate') return named === 'at_period_end' ? 'auto' : named;
  return named === 'auto' && isDowngrade ? 'at_period_end' : named;
}

/** Refuses what the group or the policy forbids. A strategy of `auto` is left for a change that is made at once. */
export async function judgeChange(context: Context, ref: string, policies: Policies, wish: Wish, from: Tier, to: Tier) {
  const isSamePrice = from.price === to.price;
  if (isSamePrice && from.quantity === to.quantity)
    throw invalidField('price', 'or quantity must differ from what it has');
  const group = await groupOf(context, from.price, to.price);
  const [here, there] = [from, to].map(({ price }) => group?.prices.indexOf(price) ?? -1) as [number, number];
  if (wish.by === 'customer' && !(group?.upgrade_path && there >= 0))
    throw invalidField('price', 'is not one that this subscription can be changed to');
  await requireCooledDown(context, ref, policies.tier_change.cooldown_days.value);

  const isDowngrade = isDowngrading(from, to, isSamePrice ? 0 : there >= 0 ? there - here : undefined);
  const strategy = strategyOf(policies, wish, isDowngrade);
  if (
    isDowngrade &&
    strategy === 'at_period_end' &&
    wish.by === 'customer' &&
    policies.renewal.block_downgrade_at_renewal.value
  )
    throw new Refusal(409, 'downgrade_blocked', 'This subscription cannot be renewed at a lower tier.');
  const approvers = (isDowngrade && APPROVERS[policies.tier_change.downgrade_approval.value]) || [];
  return {
    isDowngrade,
    strategy,
    approvers,
    when: strategy === 'at_period_end' ? ('period_end' as const) : ('now' as const),
  };
}
