export const REFUND_STATUSES = [
  'pending',
  'approved',
  'processing',
  'awaiting_payout',
  'refunded',
  'rejected',
  'withdrawn',
  'superseded',
  'failed',
] as const;
export type RefundStatus = (typeof REFUND_STATUSES)[number];

/** Nothing leads back to `approved` or `processing`, so a request is carried out at most once. */
export const NEXT_STATUSES: Record<RefundStatus, readonly RefundStatus[]> = {
  pending: ['approved', 'rejected', 'withdrawn', 'superseded'],
  approved: ['processing', 'superseded', 'failed'],
  processing: ['refunded', 'awaiting_payout', 'failed'],
  awaiting_payout: ['refunded'],
  refunded: [],
  rejected: [],
  withdrawn: [],
  superseded: [],
  failed: [],
};

/** The biller has not answered yet. A payment has one such request at a time. */
export const isOpen = (status: RefundStatus) => ['pending', 'approved', 'processing'].includes(status);

/** The biller has taken it, or may have. */
export const wasSent = (status: RefundStatus) => ['processing', 'awaiting_payout', 'refunded'].includes(status);

export const eventOf = (status: RefundStatus) => `refund.${status}`;
