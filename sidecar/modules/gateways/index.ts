export { type Decision, decisionOf, type NewAttempt, readAttempt, storeAttempts, urgeAttempt } from './attempts.ts';
export { attemptBillers, paymentRefOf } from './biller.ts';
export { Collector } from './collector.ts';
export type { Charge, Gateway, Outcome, Page, Payment, PaymentMethod, Started } from './gateway.ts';
export { noteAttempt } from './note-attempt.ts';
export { type Decided, type Purposes, stuckPaymentAlert } from './record-findings.ts';
export { attemptRoutes } from './routes.ts';
export { type Attempt, gatewayMigrations } from './tables.ts';
export { testGateway } from './test-gateway.ts';
