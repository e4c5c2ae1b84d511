import { z } from 'zod';
import { feeKey } from '../../../shared/pricing/fees.ts';
import { country, currency, minorUnits, percent } from '../../../shared/pricing/fields.ts';
import { roundOneTimePercent } from '../../../shared/pricing/typed-rates.ts';
import { emailAddress, entitlementClass, recordId, requiredText, text, wholeNumber } from '../../../shared/schemas.ts';

const MAX_LISTED = 500;
const MAX_TIERS = 50;
const MAX_ITEMS = 5000;

const filled = <Item extends z.ZodType>(item: Item, max: number) => z.array(item).min(1, 'must not be empty').max(max);

const rate = percent.transform(roundOneTimePercent).pipe(z.string());

const tiers = filled(
  z.strictObject({ from: minorUnits(0), amount: minorUnits(0).default(0), percent: rate.default('0') }),
  MAX_TIERS,
).refine((list) => list.every(({ from }, index) => from > (list[index - 1]?.from ?? -1)), 'must rise by from');

const charge = z.discriminatedUnion(
  'type',
  [
    z.strictObject({ type: z.literal('fixed'), amount: minorUnits(1) }),
    z.strictObject({
      type: z.literal('percent'),
      percent: rate.refine((rounded) => rounded !== '0', 'must be at least 0.01'),
      amount: minorUnits(0).default(0).describe('Added to the percentage, in minor units'),
    }),
    z.strictObject({ type: z.literal('tiered'), tiers }),
  ],
  { error: (issue) => (issue.code === 'invalid_union' ? 'must be one of fixed, percent, tiered' : undefined) },
);

const listOf = <Item extends z.ZodType>(item: Item) =>
  z
    .strictObject({ in: filled(item, MAX_LISTED).optional(), not_in: filled(item, MAX_LISTED).optional() })
    .refine((lists) => 'in' in lists || 'not_in' in lists, 'must have in or not_in')
    .optional();

const place = text(43)
  .toUpperCase()
  .regex(/^[A-Z]{2}(-[A-Z0-9][A-Z0-9 -]*)?$/, 'must be a country like US, or a state like US-AK');

const product = z.strictObject({ product_id: recordId, variation_id: wholeNumber(0).optional() });

const customer = z
  .strictObject({ email: emailAddress, user_id: recordId, organization_id: recordId })
  .partial()
  .refine((named) => Object.keys(named).length === 1, 'must have one of email, user_id, organization_id');

const holding = product
  .extend({ class: entitlementClass, plan_id: recordId })
  .partial()
  .refine(
    (named) => ('class' in named || 'plan_id' in named ? Object.keys(named).length === 1 : 'product_id' in named),
    'must have one of product_id, class, plan_id',
  );

const conditions = z.strictObject({
  subtotal: z
    .strictObject({ from: minorUnits(0).optional(), below: minorUnits(1).optional() })
    .refine(({ from = 0, below = Infinity }) => from < below, { path: ['below'], error: 'must be more than from' })
    .optional(),
  payment_method: listOf(requiredText(100)),
  location: listOf(place),
  product: listOf(product),
  customer: listOf(customer),
  membership: listOf(holding),
});

export const ruleFields = z.strictObject({
  key: feeKey,
  label: requiredText(255).describe('The buyer sees it'),
  currency,
  charge,
  minimum: minorUnits(1).nullable(),
  maximum: minorUnits(1).nullable(),
  taxable: z.boolean(),
  after_discounts: z.boolean().describe('Whether discounts come off the subtotal first'),
  conditions,
  enabled: z.boolean(),
});
export type RuleFields = z.infer<typeof ruleFields>;
export type Conditions = RuleFields['conditions'];

const { shape } = ruleFields;

export const newRule = ruleFields.extend({
  minimum: shape.minimum.default(null),
  maximum: shape.maximum.default(null),
  taxable: shape.taxable.default(false),
  after_discounts: shape.after_discounts.default(false),
  conditions: shape.conditions.default({}),
  enabled: shape.enabled.default(true),
});

export const previewedCart = z
  .strictObject({
    currency,
    subtotal: minorUnits(0),
    discount: minorUnits(0).default(0),
    items: z
      .array(product.extend({ variation_id: wholeNumber(0).default(0) }))
      .max(MAX_ITEMS)
      .default([]),
    payment_method: text(100).optional(),
    country: country.optional(),
    state: text(100).optional(),
    email: emailAddress.optional(),
    user_id: recordId.optional(),
  })
  .refine((cart) => cart.discount <= cart.subtotal, { path: ['discount'], error: 'must be at most the subtotal' });
