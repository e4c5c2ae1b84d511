import type { Readable } from 'node:stream';
import type { Caller, Credentials, DownloadTokens, LicenseDesk } from '../../modules/licensing/index.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { FileStore } from '../../platform/file-store.ts';
import type { Fields } from './fields.ts';

export interface CallServices {
  data: DataAccess;
  desk: LicenseDesk;
  tokens: DownloadTokens;
  files: FileStore;
}

export type Answer =
  | { status: number; json: object; headers?: Record<string, string | number> }
  /** JSON whose exact bytes matter, because they are signed. */
  | { status: number; jsonText: string; headers: Record<string, string> }
  | { redirectTo: string }
  | { file: Readable; headers: Record<string, string | number> };

export interface LicenseCall extends CallServices {
  action: string;
  /** From the query and the body; the body wins. */
  fields: Fields;
  userAgent: string;
  /** What the site's own code has ruled of the calling site, if anything. */
  isStaging: boolean | undefined;
  /**
   * Looks the caller up. It does not return when the call must go to WordPress, or comes from someone who is guessing
   * keys, so an action calls it before anything else.
   */
  admit(credentials: Credentials, siteUrl: string): Promise<Caller>;
}

export type Action = (call: LicenseCall) => Promise<Answer>;

/** One product's way of asking about licences. */
export interface Dialect {
  /** The field that names the action. */
  parameter: string;
  actions: ReadonlyMap<unknown, Action>;
  /** The answer to a call that is malformed. */
  refuse(action: unknown, message: string): Answer;
  /** For links that this dialect's former server handed out: the fields that a path stands for. */
  fieldsOfPath?(path: string): Fields | undefined;
}

/** Clients delete their key on some verdicts, so an answer that is not a verdict has no `error_type`. */
export const noVerdict = (status: number, message: string, headers?: Record<string, number>): Answer => ({
  status,
  json: { success: false, message },
  headers,
});
