export { givesAccess, graceEnd } from './access.ts';
export { actionRoute, codeParams, withNote } from './action-route.ts';
export { adoptEntitlement } from './adopt-entitlement.ts';
export { amendEntitlement } from './amend-entitlement.ts';
export { applyTrigger } from './apply-trigger.ts';
export { createEntitlement } from './create-entitlement.ts';
export { exportEntitlement, exportView } from './export-entitlement.ts';
export { entitlementsFeature } from './feature.ts';
export { followPayments, showHeldTerms } from './follow-payments.ts';
export { entitlementHierarchy } from './hierarchy.ts';
export { announce, note, subjectOf, type Why } from './history.ts';
export * from './import-entitlements.ts';
export { activeUntil, isRevoked, isTakenBack, statusAt, type Trigger } from './lifecycle.ts';
export { provisionEntitlement } from './provision-entitlement.ts';
export type { HeldTerms, Provisioner, Provisioning } from './provisioner.ts';
export { type BulkPlan, entitlementIdsOf, type Renewed, type RoutineRenewal } from './provisioner.ts';
export { lacksApproval, waiveApprovals } from './provisioning/approvals.ts';
export { ENTITLEMENT_WAITING } from './provisioning/events.ts';
export { provisioningMigrations } from './provisioning/tables.ts';
export { provisioningFeature } from './provisioning-feature.ts';
export {
  entitlementCodeColumn,
  entitlementsOfOrder,
  findEntitlement,
  findEntitlementByCode,
  lockEntitlement,
  lockEntitlementsOfOrder,
  lockWaitingEntitlements,
  requireEntitlement,
  selectEntitlements,
  selectLineage,
} from './queries.ts';
export * from './stop-billing.ts';
export { liftSuspension, suspendEntitlement, suspensionsOf } from './suspensions.ts';
export { type Entitlement, entitlementMigrations, type Suspension } from './tables.ts';
export { extendEntitlements } from './update-entitlement.ts';
export { entitlementView, presentEntitlement, presentWithResources, viewWithResources } from './view.ts';
