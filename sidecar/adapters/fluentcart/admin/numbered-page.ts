import { z } from 'zod';

/** FluentCart's pages have numbers and a total, where ours have cursors. */
export const numberedPageOf = <Item extends z.ZodType>(item: Item) =>
  z.object({
    current_page: z.number(),
    data: z.array(item),
    per_page: z.number(),
    total: z.number(),
    last_page: z.number(),
  });

export const numberedPage = <Item>(
  data: Item[],
  total: number,
  { offset, limit }: { offset: number; limit: number },
) => ({
  current_page: Math.floor(offset / limit) + 1,
  data,
  per_page: limit,
  total,
  last_page: Math.max(1, Math.ceil(total / limit)),
});
