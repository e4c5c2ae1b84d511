import { MAX_UNITS, spell } from '../amounts.ts';
import type { Purse } from '../books/records.ts';
import { refusal } from '../refusals.ts';

export const LIMIT_NAMES = ['max_balance', 'max_credit', 'max_debit'] as const;
export type LimitName = (typeof LIMIT_NAMES)[number];

/** Minor units, as digits. In a wallet's own, null lifts the asset's limit. */
export type Limits = Partial<Record<LimitName, string | null>>;

export const POLICY_IDS = LIMIT_NAMES.map((name) => `pol_${name}` as const);
export type PolicyId = (typeof POLICY_IDS)[number];

const limitsOf = ({ wallet, asset }: Purse): Limits => ({
  ...JSON.parse(asset.policies),
  ...JSON.parse(wallet.policies)[asset.code],
});

export const maxDebitOf = (purse: Purse) => BigInt(limitsOf(purse).max_debit ?? MAX_UNITS);

function check(purse: Purse, amounts: Partial<Record<LimitName, bigint>>, skipped: PolicyId[]): void {
  const { wallet, asset } = purse;
  if (wallet.status === 'suspended') throw refusal('WALLET_SUSPENDED', `Wallet ${wallet.id} is suspended.`);
  const limits = limitsOf(purse);
  for (const name of LIMIT_NAMES) {
    const [limit, amount] = [limits[name], amounts[name]];
    if (!limit || amount === undefined || amount <= BigInt(limit) || skipped.includes(`pol_${name}`)) continue;
    const excess = `allows wallet ${wallet.id} ${spell(limit, asset)}, and this would be ${spell(amount, asset)}`;
    throw refusal('POLICY_VIOLATION', `Policy pol_${name} ${excess}.`);
  }
}

export const checkIncoming = (purse: Purse, amount: bigint, skipped: PolicyId[] = []) =>
  check(purse, { max_credit: amount, max_balance: purse.available + purse.reserved + amount }, skipped);

export const checkOutgoing = (purse: Purse, amount: bigint) => check(purse, { max_debit: amount }, []);
