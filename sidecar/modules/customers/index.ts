export {
  customerColumn,
  customersMentioning,
  customersOfUser,
  customerWithEmail,
  ensureCustomer,
  findCustomer,
  type Person,
} from './customers.ts';
export { findCustomers, type ImportedCustomer, importCustomers } from './import-customers.ts';
export { organizationsFeature } from './organizations/feature.ts';
export {
  customersAllowedIn,
  findOrganization,
  membershipsOfUser,
  organizationOfBuyer,
  organizationsOfUser,
  ownerOf,
} from './organizations/queries.ts';
export { signedIn } from './organizations/sides.ts';
export { type Organization, organizationMigrations } from './organizations/tables.ts';
export { customerRoutes } from './routes.ts';
export { customerMigrations } from './tables.ts';
