export { CHANNELS, POLICIES, PRIORITIES, STRATEGIES } from './definitions.ts';
export type { Field } from './field.ts';
export * from './resolve.ts';
export * from './schemas.ts';
