import { daysAfter } from '../../../shared/calendar.ts';
import type { Change, Context } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import type { Sweep } from '../../platform/work/handlers.ts';
import { openBooks } from './books/open-books.ts';
import { DamagedWallet } from './books/post.ts';

const SWEEP_SIZE = 20;

const dueWallets = ({ db, now }: Context) => db.selectFrom('gh_wallets').select('id').where('review_at', '<=', now);

/** A damaged wallet fails before anything is written. It waits a day, so that it does not hold up all the others. */
async function review(change: Change, id: string): Promise<void> {
  try {
    await openBooks(change, [id]);
  } catch (error) {
    if (!(error instanceof DamagedWallet || error instanceof Refusal)) throw error;
    const review_at = daysAfter(change.now, 1);
    await change.db.updateTable('gh_wallets').set({ review_at }).where('id', '=', id).execute();
    await change.audit('wallet.expiry_put_off', `wallet:${id}`, { cause: error.message });
  }
}

export const expirySweep: Sweep = {
  isDue: async (context) => (await dueWallets(context).limit(1).executeTakeFirst()) !== undefined,
  async run(change) {
    const due = await dueWallets(change).limit(SWEEP_SIZE).forUpdate().skipLocked().execute();
    for (const { id } of due) await review(change, id);
    return due.length > 0;
  },
};
