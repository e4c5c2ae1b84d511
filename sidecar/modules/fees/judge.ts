import { inWords, larger } from '../../../shared/money.ts';
import type { Fee } from '../../../shared/pricing/fees.ts';
import { bandAt, chargeIn, feeWithoutAmount, isFree, withinLimits } from './amounts.ts';
import type { Rule } from './queries.ts';
import {
  CART_LISTS,
  type CartFacts,
  type ListName,
  passes,
  placesOf,
  SHOPPER_LISTS,
  testsOf,
  traitsOfCart,
} from './traits.ts';

export interface Reason {
  condition: string;
  met: boolean;
  message: string;
}

export interface Verdict {
  rule_id: number;
  key: string;
  matched: boolean;
  reasons: Reason[];
  fee: Fee | null;
}

/** The sentence's start when a listed thing is there, and when none is. */
const FINDINGS: Record<ListName, (cart: CartFacts) => [string, string]> = {
  payment_method: ({ payment_method }) => [`${payment_method} is`, `${payment_method} is not`],
  location: (cart) => [`${placesOf(cart).at(-1)} is`, `${placesOf(cart).at(-1)} is not`],
  product: () => ['The cart has a product that is', 'The cart has no product that is'],
  customer: () => ['The customer is', 'The customer is not'],
  membership: () => ['The customer has access to something that is', 'The customer has access to nothing that is'],
};

function listReason({ conditions }: Rule, condition: ListName, cart: CartFacts, held: Set<string>): Reason[] {
  const tests = testsOf(conditions, [condition]);
  const failed = tests.find((test) => !passes(test, held));
  const decisive = failed ?? tests.at(-1);
  if (!decisive) return [];
  if (failed?.traits[0] === condition) {
    return [{ condition, met: false, message: `The cart has no ${condition.replace('_', ' ')} yet.` }];
  }
  const [found, notFound] = FINDINGS[condition](cart);
  const finding = decisive.wanted === !failed ? found : notFound;
  return [{ condition, met: !failed, message: `${finding} ${decisive.wanted ? 'listed' : 'excluded'}.` }];
}

function subtotalReason({ conditions, currency }: Rule, subtotal: bigint): Reason[] {
  if (!conditions.subtotal) return [];
  const { from = 0, below } = conditions.subtotal;
  const say = (met: boolean, finding: string) => [
    { condition: 'subtotal', met, message: `The subtotal of ${inWords(subtotal, currency)} is ${finding}.` },
  ];
  if (subtotal < from) return say(false, `below ${inWords(from, currency)}`);
  if (below === undefined) return say(true, `at least ${inWords(from, currency)}`);
  return say(subtotal < below, `${subtotal < below ? '' : 'not '}below ${inWords(below, currency)}`);
}

function price(rule: Rule, subtotal: bigint): { amount: bigint; message: string } {
  const words = (amount: bigint) => inWords(amount, rule.currency);
  const band = bandAt(rule, subtotal);
  if (!band || isFree(band)) return { amount: 0n, message: `No tier charges for a subtotal of ${words(subtotal)}.` };
  const charged = chargeIn(band, subtotal);
  const amount = withinLimits(rule, charged);
  const limit = amount > charged ? 'raised to the minimum' : 'cut to the maximum';
  const limited = amount === charged ? '' : `, ${limit} of ${words(amount)}`;
  return { amount, message: `On ${words(subtotal)} it comes to ${words(charged)}${limited}.` };
}

function judge(rule: Rule, cart: CartFacts, held: Set<string>): Verdict {
  const reasons: Reason[] = rule.enabled ? [] : [{ condition: 'enabled', met: false, message: 'It is switched off.' }];
  const verdict = { rule_id: rule.id, key: rule.key, matched: false, reasons, fee: null };
  if (rule.currency !== cart.currency.toUpperCase()) {
    reasons.push({ condition: 'currency', met: false, message: `It is for ${rule.currency}, not ${cart.currency}.` });
    return verdict;
  }
  const subtotal = rule.after_discounts ? larger(cart.subtotal - cart.discount, 0n) : cart.subtotal;
  const { amount, message } = price(rule, subtotal);
  reasons.push(
    ...subtotalReason(rule, subtotal),
    ...[...CART_LISTS, ...SHOPPER_LISTS].flatMap((condition) => listReason(rule, condition, cart, held)),
    { condition: 'charge', met: amount > 0n, message },
  );
  if (!reasons.every(({ met }) => met)) return verdict;
  return { ...verdict, matched: true, fee: { ...feeWithoutAmount(rule), amount: Number(amount) } };
}

export function judgeRules(rules: Rule[], cart: CartFacts, shopperTraits: string[]): Verdict[] {
  const held = new Set([...traitsOfCart(cart), ...shopperTraits]);
  return rules.map((rule) => judge(rule, cart, held));
}

export const feesOf = (verdicts: Verdict[]) => verdicts.flatMap(({ fee }) => fee ?? []);
