import { addUp, divideHalfUp, shareOut } from '../money.ts';

/** Of one line, fee or shipping charge. The amount includes the tax. */
export interface Share {
  amount: bigint;
  tax: bigint;
}

export const lessShares = (parts: Share[], shares: Share[]): Share[] =>
  parts.map(({ amount, tax }, index) => ({
    amount: amount - (shares[index]?.amount ?? 0n),
    tax: tax - (shares[index]?.tax ?? 0n),
  }));

/**
 * Shares a refund in proportion to what is left of each part, so that no series of them leaves a cent or takes one too
 * many. Where it is meant for some parts, the others give only what those cannot cover.
 */
export function shareRefund(amount: bigint, left: Share[], isMeant: (index: number) => boolean = () => true): Share[] {
  const leftOf = (wanted: boolean) => left.map((part, index) => (isMeant(index) === wanted ? part.amount : 0n));
  const [meant, others] = [leftOf(true), leftOf(false)];
  const covered = amount < addUp(meant) ? amount : addUp(meant);
  if (amount - covered > addUp(others)) throw new RangeError('A refund cannot be more than what is left.');
  const [first, rest] = [shareOut(covered, meant), shareOut(amount - covered, others)];
  return left.map((part, index) => {
    const share = (first[index] ?? 0n) + (rest[index] ?? 0n);
    return { amount: share, tax: share === 0n ? 0n : divideHalfUp(share * part.tax, part.amount) };
  });
}
