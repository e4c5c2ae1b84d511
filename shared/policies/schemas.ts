import { z } from 'zod';
import type { Field } from './field.ts';
import { LEVELS, mapFields } from './resolve.ts';

function byPolicy(schemaOf: (definition: Field) => z.ZodType, wrap: (policy: z.ZodType) => z.ZodType) {
  const policies = Object.entries(mapFields(schemaOf)).map(([name, fields]) => [name, wrap(z.strictObject(fields))]);
  return z.strictObject(Object.fromEntries(policies));
}

type Patch = Record<string, Record<string, unknown> | null | undefined>;

/** Null, for a field or a whole policy, inherits again. What is left out stays as it is. */
export const policyPatch = byPolicy(
  ({ schema, description }) => schema.nullable().optional().describe(description),
  (policy) => policy.nullable().optional(),
) as z.ZodType<Patch>;

/** The patch by names like `refund.auto_refund`. */
export function editsOf(patch: Patch): Map<string, unknown> {
  const edits = new Map<string, unknown>();
  mapFields((_definition, field) => {
    const [policy = '', name = ''] = field.split('.');
    const value = patch[policy] === null ? null : patch[policy]?.[name];
    if (value !== undefined) edits.set(field, value);
  });
  return edits;
}

const level = z.enum([...LEVELS, 'default']);

export const decisionView = z.object({ field: z.string(), value: z.unknown(), level });

export const policiesView: z.ZodType<object> = byPolicy(
  ({ schema: value }) => z.object({ field: z.string(), value, level, overrides: z.array(z.object({ value, level })) }),
  (policy) => policy,
);
