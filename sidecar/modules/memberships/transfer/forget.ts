import { z } from 'zod';
import type { WorkHandler } from '../../../platform/work/handlers.ts';

export const FORGET = 'membership.forget_import';
export const KEPT_DAYS = 7;
const FORGET_BATCH = 5000;

/** A file's rows name people, so they are not kept for good. */
export const forgetImport: WorkHandler = async (change, payload) => {
  const { id } = z.object({ id: z.number() }).parse(payload);
  await change.db.deleteFrom('gh_member_imports').where('id', '=', id).execute();
  const rows = change.db.deleteFrom('gh_member_import_rows').where('import_id', '=', id).limit(FORGET_BATCH);
  if ((await rows.executeTakeFirst()).numDeletedRows > 0n) await change.schedule(FORGET, { id });
};
