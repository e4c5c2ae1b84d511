import { z } from 'zod';
import { recordId, text } from '../../../shared/schemas.ts';
import { pageQuery } from '../../platform/http/pagination.ts';
import { codeParams } from '../entitlements/index.ts';
import { amountField } from './amounts.ts';
import { REFUND_STATUSES } from './statuses.ts';

export const freeText = text(2000).optional();

export const refundRequest = z.strictObject({
  entitlement_code: codeParams.shape.code,
  payment_id: recordId.optional().describe("Without it, the entitlement's newest payment"),
  amount: amountField.optional().describe('With tax. Without it, all that is left of the payment'),
  reason: freeText,
});

export const refundsQuery = pageQuery.extend({
  status: z.enum(REFUND_STATUSES).optional(),
  entitlement_code: codeParams.shape.code.optional(),
});
