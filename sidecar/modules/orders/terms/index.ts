export { extendHistory, isExtendable } from './extend.ts';
export { isUpToDate, predatesImport, type StoredHistory, termsOf, withEdits, withPayments } from './history.ts';
export { renewalStart } from './replay.ts';
export { type History, type Length, type Renewal, type Step, type Upgrade, withStep } from './steps.ts';
