export { type Caller, LicenseDesk, offeringOf } from './desk.ts';
export type { CalledLicense } from './look-up.ts';
