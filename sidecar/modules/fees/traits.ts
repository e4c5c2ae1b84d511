import type { Conditions } from './fields.ts';

// Conditions and carts meet as traits, like `location:US-AK`. The plugin's Fees\Basket spells a cart's in the same way.

/** What fee rules are judged on. Amounts are minor units. */
export interface CartFacts {
  currency: string;
  /** Before discounts. */
  subtotal: bigint;
  discount: bigint;
  items: Array<{ product_id: number; variation_id: number }>;
  payment_method?: string;
  country?: string;
  state?: string;
  /** It is believed, so the fees show what its owner holds. Leave out one that a stranger could have typed. */
  email?: string;
  user_id?: number;
}

export type ListName = Exclude<keyof Conditions, 'subtotal'>;

/** It passes when having any of the traits is as `wanted`. */
export interface Test {
  condition: ListName;
  traits: string[];
  wanted: boolean;
}

export const CART_LISTS = ['payment_method', 'location', 'product'] as const;
export const SHOPPER_LISTS = ['customer', 'membership'] as const;

/** Until the buyer has chosen these, neither `in` nor `not_in` holds. The bare name is the trait of having chosen. */
const CHOICES: ListName[] = ['payment_method', 'location'];

type Entry = string | Record<string, string | number | undefined>;

/** The schemas give an entry's fields in a fixed order. */
export function trait(condition: ListName, entry: Entry): string {
  const parts = typeof entry === 'string' ? [entry] : Object.entries(entry).flat();
  return [condition, ...parts].join(':');
}

export const productTraits = (condition: ListName, { product_id, variation_id }: CartFacts['items'][number]) => [
  trait(condition, { product_id }),
  trait(condition, { product_id, variation_id }),
];

export function testsOf(conditions: Conditions, names: readonly ListName[]): Test[] {
  return names.flatMap((condition) => {
    const lists = conditions[condition];
    const listing = (entries: Entry[] | undefined, wanted: boolean) =>
      entries ? [{ condition, traits: entries.map((entry) => trait(condition, entry)), wanted }] : [];
    const chosen = lists && CHOICES.includes(condition) ? [{ condition, traits: [condition], wanted: true }] : [];
    return [...chosen, ...listing(lists?.in, true), ...listing(lists?.not_in, false)];
  });
}

export const passes = ({ traits, wanted }: Test, held: Set<string>) => traits.some((one) => held.has(one)) === wanted;

/** The shops write some states with their country, like `DE-BE`, and some without. */
export function placesOf(cart: CartFacts): string[] {
  const [country, state] = [cart.country?.toUpperCase(), cart.state?.toUpperCase()];
  if (!country) return [];
  return state ? [country, state.startsWith(`${country}-`) ? state : `${country}-${state}`] : [country];
}

export function traitsOfCart(cart: CartFacts): string[] {
  const chosen = (condition: ListName, values: string[]) => values.flatMap((one) => [condition, trait(condition, one)]);
  return [
    ...chosen('payment_method', cart.payment_method ? [cart.payment_method] : []),
    ...chosen('location', placesOf(cart)),
    ...cart.items.flatMap((item) => productTraits('product', item)),
  ];
}
