import type { z } from 'zod';
import { type FieldProblems, invalidFields } from './errors.ts';

export const MAX_PROBLEMS_REPORTED = 20;

function plainCause(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is required';
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${/^[aeiou]/.test(issue.expected) ? 'an' : 'a'} ${issue.expected}`;
    case 'invalid_value':
      return `must be one of ${issue.values.join(', ')}`;
    case 'too_big':
      return issue.origin === 'array' ? `must have at most ${issue.maximum} items` : 'is too long';
    default:
      return 'is not valid';
  }
}

/** Parses the input, or refuses it with each bad field and its cause. `whole` names the input itself. */
export function validate<Output>(schema: z.ZodType<Output>, input: unknown, whole: string): Output {
  const result = schema.safeParse(input, { error: plainCause });
  if (result.success) return result.data;

  const problems = result.error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => ({ path: [...issue.path, key.slice(0, 64)], cause: 'is not a known field' }))
      : [{ path: issue.path, cause: issue.message }],
  );
  const fields: FieldProblems = Object.create(null);
  for (const { path, cause } of problems.slice(0, MAX_PROBLEMS_REPORTED)) {
    const field = path.join('.') || whole;
    fields[field] = [...(fields[field] ?? []), cause];
  }
  throw invalidFields(fields);
}
