export const ENTITLEMENT_WAITING = 'entitlement.waiting';
export const APPROVAL_REQUESTED = 'entitlement.approval_requested';
export const PROVISIONING_APPROVED = 'entitlement.provisioning_approved';
export const PROVISIONING_REJECTED = 'entitlement.provisioning_rejected';
export const PROVISIONING_FAILED = 'entitlement.provisioning_failed';
export const RECLASSIFIED = 'entitlement.reclassified';
