import { LRUCache } from 'lru-cache';
import { Refusal } from '../../../platform/errors.ts';
import { type FindClient, networkOf } from '../../../platform/http/client-address.ts';

const FORMS_A_MINUTE = 60;
const MAX_NETWORKS = 10_000;

/** Slows the guessing of coupons, and trials in other people's names. Refused forms count too, so it is kept in memory. */
export function visitorLimit(findClient: FindClient) {
  const counts = new LRUCache<string, number>({ max: MAX_NETWORKS, ttl: 60_000, noUpdateTTL: true });
  return (forwardedFor: string | string[] | undefined): void => {
    const network = networkOf(findClient(String(forwardedFor ?? '').split(',')));
    if (!network) return;
    const count = (counts.get(network) ?? 0) + 1;
    counts.set(network, count);
    if (count > FORMS_A_MINUTE)
      throw new Refusal(
        429,
        'rate_limited',
        `At most ${FORMS_A_MINUTE} purchases a minute are begun from one network.`,
      );
  };
}
