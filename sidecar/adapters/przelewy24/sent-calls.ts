import type { Context } from '../../platform/context.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import { NotTaken } from './client.ts';

/** `sent` may or may not have arrived. `barred` never left, and now never will. */
type CallState = 'sent' | 'accepted' | 'barred';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** Przelewy24 does not promise to drop a repeated call, so each that moves money is written down before it leaves. */
    gh_p24_calls: { id: string; state: CallState; noted_at: Date };
  }
}

export const przelewy24Migrations: Migrations = {
  '0052_przelewy24_calls': (db) =>
    createTable(
      db,
      'gh_p24_calls',
      `id varchar(64) character set ascii primary key,
      state varchar(16) not null,
      noted_at datetime(3) not null`,
    ),
};

export const findCall = ({ db }: Context, id: string) =>
  db.selectFrom('gh_p24_calls').selectAll().where('id', '=', id).executeTakeFirst();

const noteCall = ({ db, now }: Context, id: string, state: CallState) =>
  insertUnlessDuplicate(db.insertInto('gh_p24_calls').values({ id, state, noted_at: now }));

/** False when it is too late. */
export const barCall = (context: Context, id: string) => noteCall(context, id, 'barred');

/** Allows another try at a call that was sent before that time, and is known not to have arrived. */
export async function forgetLostCall({ db }: Context, id: string, sentBefore: Date): Promise<void> {
  const sent = db.deleteFrom('gh_p24_calls').where('id', '=', id).where('state', '=', 'sent');
  await sent.where('noted_at', '<=', sentBefore).execute();
}

/** False, with nothing sent, when the call has been made or barred before. */
export async function sendOnce(context: Context, id: string, send: () => Promise<void>): Promise<boolean> {
  if (!(await noteCall(context, id, 'sent'))) return false;
  try {
    await send();
  } catch (error) {
    if (error instanceof NotTaken) await forgetLostCall(context, id, context.now);
    throw error;
  }
  await context.db.updateTable('gh_p24_calls').set({ state: 'accepted' }).where('id', '=', id).execute();
  return true;
}
