import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import { membershipsOfUser } from '../customers/index.ts';
import { givesAccess, lacksApproval, selectEntitlements } from '../entitlements/index.ts';
import { plansHeldBy } from '../memberships/index.ts';
import { entitlementIdsOfUser } from '../orders/index.ts';
import { policyResolver } from '../policies/index.ts';
import type { Rule } from './queries.ts';
import { type CartFacts, productTraits, trait } from './traits.ts';

// Not 0, which is what the shops call a guest.
const NO_ACCOUNT = -1;

async function organizationsOf({ db }: Context, user: WordPressUser): Promise<number[]> {
  const memberships = await membershipsOfUser(db, user).select('organization_id').execute();
  return memberships.map(({ organization_id }) => organization_id);
}

/** Everyone in an organization shares its entitlements here, whatever they may see of them in the portal. */
async function holdingsOf({ db, now }: Context, user: WordPressUser, organizations: number[]): Promise<string[]> {
  const standing = selectEntitlements(db).where('status', '!=', 'cancelled');
  const own = standing.where('id', 'in', entitlementIdsOfUser(db, user, { scope: 'licenses', to: 'read' }));
  const shared = organizations.length > 0 ? await standing.where('organization_id', 'in', organizations).execute() : [];
  const entitlements = [...(await own.where('organization_id', 'is', null).execute()), ...shared];
  const policiesOf = await policyResolver(db, entitlements);
  return entitlements
    .filter((held) => givesAccess(now, held, policiesOf(held)) && !lacksApproval(held))
    .flatMap((held) => [trait('membership', { class: held.class }), ...productTraits('membership', held)]);
}

/** Who the shopper is and what they hold, as far as the rules ask. */
export async function traitsOfShopper(
  context: Context,
  rules: Rule[],
  { user_id, email }: Pick<CartFacts, 'user_id' | 'email'>,
): Promise<string[]> {
  const asksHoldings = rules.some(({ conditions }) => conditions.membership);
  const asksAnything = asksHoldings || rules.some(({ conditions }) => conditions.customer);
  if (!asksAnything || (!user_id && !email)) return [];

  const user = { id: user_id || NO_ACCOUNT, email };
  const organizations = await organizationsOf(context, user);
  return [
    ...(user_id ? [trait('customer', { user_id })] : []),
    ...(email ? [trait('customer', { email: email.toLowerCase() })] : []),
    ...organizations.map((organization_id) => trait('customer', { organization_id })),
    ...(asksHoldings ? await holdingsOf(context, user, organizations) : []),
    ...(asksHoldings && user_id ? await plansHeldBy(context, user_id) : []).map((plan_id) =>
      trait('membership', { plan_id }),
    ),
  ];
}
