import { z } from 'zod';
import type { ErrorDialect } from '../../../platform/http/route.ts';

function errorsOf(fields: Record<string, string[]>) {
  return Object.fromEntries(
    Object.entries(fields).map(([path, causes]) => {
      const field = path.replace(/^settings\./, '');
      return [field, causes.map((cause) => `The ${field} field ${cause}.`)];
    }),
  );
}

/** FluentCart lists bad fields under `errors`, and otherwise fails as WordPress's REST API does. */
export const fluentCartErrors: ErrorDialect = {
  schema: z.union([
    z.object({ errors: z.record(z.string(), z.array(z.string())) }),
    z.object({ code: z.string(), message: z.string(), data: z.object({ status: z.number() }) }),
  ]),
  render: ({ fields, code, message, status }) =>
    fields ? { errors: errorsOf(fields) } : { code, message, data: { status } },
};

const LICENSE_NOT_FOUND = {
  data: { message: 'License not found', buttonText: 'Back to License List', route: '/licenses' },
  code: 'fluent_cart_entity_not_found',
};

export const licenseErrors: ErrorDialect = {
  schema: z.union([
    fluentCartErrors.schema,
    z.object({ message: z.string() }),
    z.object({ code: z.string(), data: z.looseObject({}) }),
  ]),
  render(refusal) {
    if (refusal.status === 404) return LICENSE_NOT_FOUND;
    return refusal.status === 423 ? { message: refusal.message } : fluentCartErrors.render(refusal);
  },
};
