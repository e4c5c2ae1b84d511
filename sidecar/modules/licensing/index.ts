export * from './calls/index.ts';
export { licensingFeature } from './feature.ts';
export type { Condition, Field, Test } from './licenses/conditions.ts';
export {
  deleteLicense,
  regenerateKey,
  setActivationLimit,
  setLicenseExpiry,
  setLicenseStatus,
} from './licenses/manage-license.ts';
export { findOwnedLicense, isCustomer, listOwnedLicenses, selectDownloadable } from './licenses/owned-licenses.ts';
export { licenseProvisioner, VARIATION_UNLISTED } from './licenses/provisioner.ts';
export {
  type Credentials,
  findLicense,
  findLicenseByCredentials,
  lockLicense,
  type NamedLicense,
  requireLicense,
} from './licenses/queries.ts';
export { LICENSE_MAIL_REQUESTED } from './licenses/request-mail.ts';
export { LICENSE_VIEWS, type LicenseSearch, searchLicenses } from './licenses/search-licenses.ts';
export type { Standing } from './licenses/standing.ts';
export { currentStanding } from './licenses/standing.ts';
export { licenseView, presentLicense } from './licenses/view.ts';
export { readKeyPool } from './products/key-pool.ts';
export { DEFAULT_SETTINGS, findLicenseSettings } from './products/license-settings.ts';
export { type SettingsChange, saveLicenseSettings } from './products/save-settings.ts';
export { MAX_ACTIVATION_LIMIT, variationTerms } from './products/terms.ts';
export * from './releases/index.ts';
export { publishLicensingDefaults, readLicensingRules } from './rules.ts';
export * from './sales/index.ts';
export { licensedAmong } from './sales/renew-in-bulk.ts';
export { activateSite, type SiteRequest } from './sites/activate-site.ts';
export { findActivation, listActivations, presentActivation, type Versions } from './sites/activations.ts';
export { deactivateSite, removeActivation } from './sites/deactivate-site.ts';
export { reportedVersions } from './sites/reported-versions.ts';
export { findSite, listSeatsOn, type Seat, searchSites } from './sites/search-sites.ts';
export { parseSiteAddress, type SiteAddress } from './sites/site-address.ts';
export { isStagingSite } from './sites/staging.ts';
export { licensingMigrations } from './tables.ts';
export * from './transfer/index.ts';
export * from './updates/index.ts';
