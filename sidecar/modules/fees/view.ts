import { z } from 'zod';
import { timestamp } from '../../../shared/schemas.ts';
import { ruleFields } from './fields.ts';

export const ruleView = ruleFields.extend({ id: z.number(), created_at: timestamp, updated_at: timestamp });

export const feeView = z.object({
  key: z.string(),
  label: z.string(),
  amount: z.number(),
  taxable: z.boolean(),
  source: z.string(),
  meta: z.record(z.string(), z.unknown()),
});

export const previewView = z.object({
  rules: z.array(
    z.object({
      rule_id: z.number(),
      key: z.string(),
      matched: z.boolean(),
      reasons: z.array(z.object({ condition: z.string(), met: z.boolean(), message: z.string() })),
      fee: feeView.nullable(),
    }),
  ),
  fee_total: z.number(),
});
