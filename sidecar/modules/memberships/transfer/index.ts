export { GRANT_STATUSES } from '../grants/queries.ts';
export { type ExportedMember, exportMembers, type MemberFilter } from './export-members.ts';
export { type PlanMatcher, planMatcher } from './match-plans.ts';
export { CONFLICT_MODES } from './options.ts';
export { type ImportView, readImport, reportRows, reportView } from './report.ts';
export { type Importer, runImport, stopImport } from './run.ts';
export { type ImportedMember, type MemberRow, stageImport } from './stage.ts';
export { MEMBER_ACTIONS, memberImportMigrations, ROW_ACTIONS } from './tables.ts';
