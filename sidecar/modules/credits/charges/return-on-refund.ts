import { z } from 'zod';
import type { DataAccess } from '../../../platform/context.ts';
import type { Subscriber } from '../../../platform/work/handlers.ts';
import { withBooks } from '../../ledger/index.ts';
import { lockCharge, saveCharge, settleCharge } from './charges.ts';

/** The store may never report a refund that was made at the gateway. A full refund is final, so repeats do nothing. */
export const returnOnRefund = (data: DataAccess): Subscriber => ({
  events: ['order.refunded'],
  async deliver(event) {
    const { order } = z.object({ order: z.string() }).parse(event.data);
    await data.change('system', async (change) => {
      const charge = await lockCharge(change.db, order);
      if (!charge) return;
      const settled = await withBooks(change, [charge.wallet_id], (books) => settleCharge(books, charge, 0n));
      await saveCharge(change.db, settled);
    });
  },
});
