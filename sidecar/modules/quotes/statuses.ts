export const QUOTE_STATUSES = [
  'draft',
  'sent',
  'viewed',
  'accepted',
  'rejected',
  'expired',
  'paid',
  'fulfilled',
] as const;
export type QuoteStatus = (typeof QUOTE_STATUSES)[number];

/** Sending again leads to `sent`, and an edit to `draft`. Nothing leads back from `accepted`. */
export const NEXT_STATUSES: Record<QuoteStatus, readonly QuoteStatus[]> = {
  draft: ['draft', 'sent'],
  sent: ['viewed', 'accepted', 'rejected', 'expired', 'sent', 'draft'],
  viewed: ['accepted', 'rejected', 'expired', 'sent', 'draft'],
  rejected: ['sent', 'draft'],
  expired: ['sent', 'draft'],
  accepted: ['paid'],
  paid: ['fulfilled'],
  fulfilled: [],
};

export const OPEN_STATUSES = ['sent', 'viewed'] as const;

export const isOpen = (status: QuoteStatus) => status === 'sent' || status === 'viewed';

/** A quote expires by its date, and never waits for the sweep that announces it. */
export const statusAt = (now: Date, { status, valid_until }: { status: QuoteStatus; valid_until: Date | null }) =>
  isOpen(status) && valid_until !== null && now > valid_until ? 'expired' : status;
