import { Refusal } from '../../platform/errors.ts';
import { standardErrors } from '../../platform/http/respond.ts';
import type { ErrorDialect } from '../../platform/http/route.ts';

const STATUSES = {
  WALLET_NOT_FOUND: 404,
  LOT_NOT_FOUND: 404,
  RESERVATION_NOT_FOUND: 404,
  CREDIT_NOT_FOUND: 404,
  TRANSACTION_NOT_FOUND: 404,
  INSUFFICIENT_PERMISSIONS: 403,
  WALLET_SUSPENDED: 409,
  RESERVATION_EXPIRED: 409,
  RESERVATION_ALREADY_COMMITTED: 409,
  RESERVATION_ALREADY_RELEASED: 409,
  RESERVATION_NOT_ACTIVE: 409,
  ALREADY_REVERSED: 409,
  NOT_REVERSIBLE: 409,
  MANAGED_ELSEWHERE: 409,
  INSUFFICIENT_BALANCE: 422,
  LOT_INSUFFICIENT_BALANCE: 422,
  INVALID_AMOUNT: 422,
  INVALID_ASSET: 422,
  INVALID_EXPIRY: 422,
  POLICY_VIOLATION: 422,
  AMOUNT_EXCEEDS_RESERVATION: 422,
  MAX_EXTENSION_EXCEEDED: 422,
  REASON_REQUIRED: 422,
  BATCH_SIZE_EXCEEDED: 422,
  ATOMIC_BATCH_FAILED: 422,
  TOO_MANY_LOTS: 422,
};
type Code = keyof typeof STATUSES;

export const refusal = (code: Code, message: string, fields?: Refusal['fields']) =>
  new Refusal(STATUSES[code], code, message, fields);

export const badField = (code: Code, field: string, cause: string) =>
  refusal(code, `${field} ${cause}.`, { [field]: [cause] });

export const walletNotFound = (id: string) => refusal('WALLET_NOT_FOUND', `Wallet ${id} was not found.`);

export const shownCode = ({ code }: Refusal) =>
  code === 'forbidden' ? 'INSUFFICIENT_PERMISSIONS' : code.toUpperCase();

/** Wallet clients expect codes in capitals. */
export const ledgerErrors: ErrorDialect = {
  schema: standardErrors.schema,
  render: (refused) => ({ error: { code: shownCode(refused), message: refused.message, fields: refused.fields } }),
};
