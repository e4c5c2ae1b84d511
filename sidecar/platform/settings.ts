import { randomHex } from './crypto.ts';
import { insertUnlessDuplicate } from './database/insert.ts';
import type { Db } from './database/tables.ts';

export async function readSetting(db: Db, name: string): Promise<string | undefined> {
  const row = await db.selectFrom('gh_settings').select('value').where('name', '=', name).executeTakeFirst();
  return row?.value;
}

export async function writeSetting(db: Db, name: string, value: string): Promise<void> {
  await db.insertInto('gh_settings').values({ name, value }).onDuplicateKeyUpdate({ value }).execute();
}

/** Stores the value unless one is there, and returns the stored one, so that all sidecars agree. */
export async function settleSetting(db: Db, name: string, proposed: string): Promise<string> {
  await insertUnlessDuplicate(db.insertInto('gh_settings').values({ name, value: proposed }));
  return (await readSetting(db, name)) ?? proposed;
}

export const sharedSecret = (db: Db, name: string) => settleSetting(db, name, randomHex(32));
