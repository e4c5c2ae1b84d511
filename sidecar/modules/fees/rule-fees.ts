import type { Fee } from '../../../shared/pricing/fees.ts';
import type { Context } from '../../platform/context.ts';
import { feesOf, judgeRules } from './judge.ts';
import { enabledRules } from './queries.ts';
import { traitsOfShopper } from './shopper.ts';
import type { CartFacts } from './traits.ts';

/** In the cart's currency, oldest rule first. */
export async function ruleFeesFor(context: Context, cart: CartFacts): Promise<Fee[]> {
  const rules = await enabledRules(context.db);
  return feesOf(judgeRules(rules, cart, await traitsOfShopper(context, rules, cart)));
}
