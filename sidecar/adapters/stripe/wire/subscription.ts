import { z } from 'zod';
import { type Item, idOf, listOf, metadata, optional, price, quantity, seconds, stripeId } from './fields.ts';

const time = optional(seconds);

// Versions before 2025-03-31 have the period on the subscription, and later ones on each item.
const period = { current_period_start: time, current_period_end: time };

export const stripeSubscription = z
  .object({
    id: stripeId,
    status: z.string().max(45),
    ...period,
    items: listOf(z.object({ price, plan: price, quantity, ...period })),
    cancel_at_period_end: z.boolean().catch(false),
    cancel_at: time,
    ended_at: time,
    latest_invoice: idOf,
    metadata,
  })
  .transform(({ items: list, current_period_start, current_period_end, ...subscription }) => {
    const lines = list?.data ?? [];
    const items = lines.map((line): Item => {
      const billed = line.price ?? line.plan;
      const [start, end] = [
        line.current_period_start ?? current_period_start,
        line.current_period_end ?? current_period_end,
      ];
      return {
        price: billed?.id,
        product: billed?.metadata?.product,
        title: billed?.nickname ?? '',
        quantity: line.quantity,
        amount: (billed?.unit_amount ?? 0) * line.quantity,
        kind: 'recurring',
        period: start && end ? { start, end } : undefined,
      };
    });
    const ends = lines.flatMap((line) => line.current_period_end ?? []);
    const recurring = lines[0]?.price?.recurring;
    return {
      ...subscription,
      items,
      periodEnd: ends.length > 0 ? Math.min(...ends) : current_period_end,
      interval: recurring ? `${recurring.interval_count} ${recurring.interval}` : '',
    };
  });

export type Subscription = z.infer<typeof stripeSubscription>;
