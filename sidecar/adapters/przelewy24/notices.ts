import { z } from 'zod';

/** What a checked notification leaves on its attempt. It is stored, so a released field keeps its name. */
const notice = z.discriminatedUnion('says', [
  z.object({ says: z.literal('paid'), orderId: z.string(), amount: z.number(), currency: z.string() }),
  z.object({ says: z.literal('declined'), code: z.string() }),
]);

export type Notice = z.infer<typeof notice>;

export const readNotice = (stored: string | null) => (stored === null ? undefined : notice.parse(JSON.parse(stored)));
