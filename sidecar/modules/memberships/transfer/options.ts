export const CONFLICT_MODES = ['skip', 'extend', 'overwrite'] as const;
export type ConflictMode = (typeof CONFLICT_MODES)[number];

/** Stored as JSON, so a released field keeps its name. */
export interface ImportOptions {
  dry_run: boolean;
  mode: ConflictMode;
  create_users: boolean;
  match_logins: boolean;
  notify: boolean;
}
