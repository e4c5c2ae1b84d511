export { membershipsFeature } from './feature.ts';
export { membershipMigrations } from './tables.ts';
