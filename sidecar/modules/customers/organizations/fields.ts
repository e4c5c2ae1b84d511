import { z } from 'zod';
import { MEMBER_SCOPES } from '../../../../shared/members.ts';
import { idParams, recordId, requiredText } from '../../../../shared/schemas.ts';

// A name is mailed to strangers, and must not be able to add lines of its own to that mail.
const oneLine = (maxLength: number) => requiredText(maxLength).regex(/^[^\p{Cc}\p{Zl}\p{Zp}]*$/u, 'must be one line');

export const organizationFields = z.strictObject({
  name: oneLine(255),
  tax_id: oneLine(40).nullable().optional(),
  preferred_currency: z
    .string()
    .trim()
    .toUpperCase()
    .regex(/^[A-Z]{3}$/, 'must be a currency code like USD')
    .nullable()
    .optional(),
});

export const grantedRole = z.enum(['admin', 'member', 'guest'], {
  error: 'must be admin, member or guest; ownership changes hands only by a transfer',
});

export const grantedScopes = z.array(z.enum(MEMBER_SCOPES)).max(50);

export const buysFlag = z.boolean().describe('Whether their purchases from now on belong to the organization');

export const memberParams = idParams.extend({ member_id: recordId });
