import { type InsertResult, sql } from 'kysely';
import { errorCode } from '../errors.ts';

interface Insert {
  executeTakeFirstOrThrow(): Promise<InsertResult>;
}

export async function insertedId(insert: Insert): Promise<number> {
  return Number((await insert.executeTakeFirstOrThrow()).insertId);
}

/** False when a unique key already has the row. Unlike INSERT IGNORE, other errors still fail. */
export async function insertUnlessDuplicate(insert: Insert): Promise<boolean> {
  try {
    await insert.executeTakeFirstOrThrow();
    return true;
  } catch (error) {
    if (errorCode(error) === 'ER_DUP_ENTRY') return false;
    throw error;
  }
}

/** For `onDuplicateKeyUpdate`: locks the existing row and makes its id the inserted id. */
export const keepExistingId = { id: sql<number>`last_insert_id(id)` };
