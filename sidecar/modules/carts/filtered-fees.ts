import { z } from 'zod';
import { localDate } from '../../../shared/calendar.ts';
import { type Fee, feeInput, MAX_FEES, type Priced, withoutRepeats } from '../../../shared/pricing/index.ts';
import type { Change } from '../../platform/context.ts';
import { safeMessage } from '../../platform/errors.ts';
import { type Message, toAdminAsPublished } from '../../platform/message.ts';
import { readLicensingRules } from '../licensing/index.ts';
import type { Cart } from './cart.ts';

const FILTER = 'fluent_cart/cart/fees';
const FILTER_FAILED = 'cart.fee_filter_failed';

/** A fee that makes no sense is dropped, as FluentCart drops it. */
const feeList = (limit: number) =>
  z.array(z.unknown()).transform((all) => {
    const valid = all.flatMap((fee) => feeInput.safeParse(fee).data ?? []);
    return withoutRepeats(valid).slice(0, limit);
  });

// The stored fees, the rules' and the code's own may each be at the limit.
const answer = z.object({ fees: feeList(3 * MAX_FEES), stored: feeList(MAX_FEES) });

/** What site code is shown of a cart. */
export const describeCart = ({ id, input }: Cart, priced: Priced, customerId: number | undefined) => ({
  id,
  customer_id: customerId ?? null,
  ...{ email: input.email, user_id: input.user_id, payment_method: input.payment_method, address: input.address },
  ...{ is_locked: input.locked ?? false, is_renewal: Boolean(input.renews), stored_fees: input.fees ?? [] },
  ...{ currency: priced.currency, subtotal: priced.subtotal, shipping_total: priced.shipping_total },
  lines: priced.lines,
});

/** Lets site code add fees, and change the stored ones. If it fails, the cart goes on as it was. */
export async function filterFees(change: Change, fees: Fee[], cart: ReturnType<typeof describeCart>) {
  const unfiltered = { fees, stored: cart.stored_fees };
  if (!(await readLicensingRules(change.db)).sale_filters?.includes(FILTER)) return unfiltered;
  const { timeZone } = await change.site();
  try {
    return answer.parse(await change.filter(FILTER, fees, { cart }));
  } catch (error) {
    const news = { cart: String(cart.id), cause: safeMessage(error).slice(0, 500) };
    await change.publish(FILTER_FAILED, news, localDate(change.now, timeZone));
    return unfiltered;
  }
}

export const filterFailedAlert: Message = {
  name: 'cart_fee_filter_failed',
  event: FILTER_FAILED,
  kind: 'alert',
  subject: "Carts are being priced without your code's fees",
  body: `The filter ${FILTER} failed for cart {{cart}}: {{cause}}\n\nThis is said once a day.`,
  samples: { cart: '12', cause: 'WordPress answered 500: no answer from the plugin' },
  compose: toAdminAsPublished,
};
