export { policiesOf, policyResolver, type Target } from './effective.ts';
export { effectiveColumn, effectsOf, isUnder } from './impact.ts';
export { type Hierarchy, policyRoutes } from './routes.ts';
export { POLICIES_SAVED, POLICY_CHANGED, policyChange, savePolicies, targetBatch } from './save-policies.ts';
export { policyMigrations } from './tables.ts';
