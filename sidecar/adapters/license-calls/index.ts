export type { Action, Answer, Dialect, LicenseCall } from './dialect.ts';
export { type Fields, textField, textFieldReader } from './fields.ts';
export { withLicenseCalls } from './handler.ts';
export { pluginRoutes } from './plugin-routes.ts';
