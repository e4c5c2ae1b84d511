import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Context } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { customersOfUser, customerWithEmail, findCustomer } from '../../customers/index.ts';
import { plansReplacedBy } from '../../memberships/index.ts';
import type { Subscription } from '../model.ts';
import type { Services } from '../parts.ts';
import { planGroupOfPrice } from '../prices/plan-groups.ts';
import { findPrice } from '../prices/price.ts';
import { hasEnded } from '../rules.ts';
import { selectSubscriptions, subscriptionOf } from '../store.ts';
import type { Price } from '../tables.ts';

// What a buyer already has on the upgrade path that a price is on.

export interface Path {
  planId: number;
  /** Those whose subscription is changed to this price, and not joined by a second. */
  rivals: string[];
  /** Of the plans, by price. */
  titles: Record<string, string>;
}

export async function pathOf(context: Context, price: Price): Promise<Path | undefined> {
  const group = await planGroupOfPrice(context, price);
  const own = group?.upgrade_path && group.offers.find(({ offer }) => offer.id === price.id);
  if (!own) return undefined;
  const isRival = ({ interval_unit, currency }: Price) =>
    interval_unit && price.interval_unit && currency === price.currency;
  return {
    planId: own.plan.id,
    rivals: group.offers.flatMap(({ offer }) => (isRival(offer) ? offer.id : [])),
    titles: Object.fromEntries(group.offers.map(({ offer, plan }) => [offer.id, plan.title])),
  };
}

/** One that will be charged again, and that pays for this user's own membership: not for a colleague's. */
export async function subscriptionOn({ db }: Context, { rivals }: Path, user: WordPressUser) {
  if (rivals.length === 0) return undefined;
  const onPath = selectSubscriptions(db).where('price_id', 'in', rivals);
  const rows = [
    ...(await onPath.where('user_id', '=', user.id).execute()),
    ...(await onPath.where('user_id', 'is', null).where('customer_id', 'in', customersOfUser(db, user)).execute()),
  ];
  return rows.map(subscriptionOf).find((one) => !hasEnded(one) && !one.ending);
}

async function ownerOf({ db }: Context, { findAccount }: Services, email: string): Promise<number> {
  const known = await customerWithEmail(db, email).executeTakeFirst();
  return (known && (await findCustomer(db, known.id))?.user_id) ?? (await findAccount(db, email)) ?? 0;
}

/** Nobody begins a second subscription, and typing somebody's address does not replace their plan. */
export async function requireFreeToBuy(
  context: Context,
  services: Services,
  path: Path,
  { email, user_id }: { email: string; user_id?: number | null },
): Promise<void> {
  const id = user_id ?? (await ownerOf(context, services, email));
  const isTaken =
    (await subscriptionOn(context, path, { id, email })) ||
    (!user_id && (await plansReplacedBy(context, path.planId, id)).length > 0);
  if (isTaken)
    throw new Refusal(409, 'already_member', 'This address has a membership. Its owner can sign in to change it.');
}

/** For a subscription that is set to end, and is to run on after all. */
export async function requireNoSuccessor(context: Context, { ending, plan, user_id, setup }: Subscription) {
  const price = ending && (await findPrice(context.db, plan.price));
  const path = price && (await pathOf(context, price));
  if (path && (await subscriptionOn(context, path, { id: user_id ?? 0, email: setup.buyer.email })))
    throw new Refusal(409, 'already_member', 'Another subscription to a plan of its group has taken its place.');
}
