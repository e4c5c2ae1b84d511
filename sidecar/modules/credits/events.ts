export const CREDIT_EVENTS = {
  granted: 'credits.granted',
  forfeited: 'credits.forfeited',
  restored: 'credits.restored',
  shortfall: 'credits.shortfall',
} as const;
