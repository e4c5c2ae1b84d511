export type { Charge, Gateway, Outcome, Page, Payment, PaymentMethod, Started } from './gateway.ts';
export { noteAttempt } from './note-attempt.ts';
export { type Attempt, gatewayMigrations } from './tables.ts';
