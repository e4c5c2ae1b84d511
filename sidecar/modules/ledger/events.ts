export const LEDGER_EVENTS = {
  reservationExpired: 'reservation.expired',
  lotExpiring: 'lot.expiring',
  lotExpired: 'lot.expired',
  balanceLow: 'wallet.balance_low',
  suspended: 'wallet.suspended',
  resumed: 'wallet.resumed',
  problemsFound: 'ledger.problems_found',
} as const;
