export type { Account, Directory, Keys, Label } from './directory.ts';
export { MEMBERSHIP_EVENTS, PLAN_EVENTS } from './events.ts';
export { membershipFeatures } from './feature.ts';
export { sellsMembership } from './feeds/queries.ts';
export { keyOf, type Resource, WILDCARD } from './resource.ts';
export { hasUsedPlanTrial, planTrialDays, requireJoinable } from './sales/checkout.ts';
export { isToldByMembership, membershipPeriodOf } from './sales/holdings.ts';
export { membershipProvisioner } from './sales/provisioner.ts';
export { membershipMigrations } from './tables.ts';
