import { z } from 'zod';

/** A whole number, also when it arrives as digits in a path, a query or a PHP client's JSON. */
export const wholeNumber = (min: number, max = Number.MAX_SAFE_INTEGER) =>
  z.preprocess(
    (value) => (typeof value === 'string' && /^-?\d{1,16}$/.test(value.trim()) ? Number(value) : value),
    z
      .number({ error: (issue) => (issue.input === undefined ? undefined : 'must be a whole number') })
      .int('must be a whole number')
      .min(min, `must be at least ${min}`)
      .max(max, `must be at most ${max}`),
  );

export const recordId = wholeNumber(1);
export const idParams = z.object({ id: recordId });

export const text = (maxLength: number) => z.string().trim().max(maxLength, `must be at most ${maxLength} characters`);
export const requiredText = (maxLength: number) => text(maxLength).min(1, 'must not be empty');

// Looser than z.email(), which refuses addresses that stores accept, such as international ones.
export const emailAddress = text(254)
  .toLowerCase()
  .regex(/^[^\s@,;<>"]+@[^\s@,;<>"]+\.[^\s@,;<>"]+$/, 'must be an email address');

export const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http or https URL' }).max(2000);

export const timestamp = z.iso.datetime();

export const ENTITLEMENT_CLASSES = ['PLG', 'ENV', 'SVC', 'ORD', 'AFL', 'EDU'] as const;
export const entitlementClass = z.enum(ENTITLEMENT_CLASSES);
export type EntitlementClass = z.infer<typeof entitlementClass>;

export const dataOf = <Schema extends z.ZodType>(schema: Schema) => z.object({ data: schema });

export const errorBody = z.object({
  error: z.object({
    code: z.string(),
    message: z.string(),
    fields: z.record(z.string(), z.array(z.string())).optional(),
  }),
});
