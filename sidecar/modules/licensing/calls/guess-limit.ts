import { LRUCache } from 'lru-cache';
import { sha256 } from '../../../platform/crypto.ts';

const WINDOW_MS = 60_000;
const MAX_NETWORKS = 10_000;
const MAX_SITES = 50_000;
const WRONG_KEYS_PER_SITE = 5;

export interface Attempt {
  /** The key or hash that was tried. */
  credential: string;
  isKnown: boolean;
  /** Null unless some licence has been activated on the site that the call names. */
  siteId: number | null;
  isActivated: boolean;
}

/** As Gatehouse, FluentCart and EDD generate them: 128 random bits, which no rate of guessing finds. */
function isUnguessable(credential: string): boolean {
  const digits = /[\da-f]{32}$/i.exec(credential)?.[0] ?? '';
  return digits.length > 0 && !/(.)\1{7}/.test(digits);
}

const fingerprint = (credential: string) => Number.parseInt(sha256(credential.toLowerCase()).slice(0, 12), 16);

/**
 * Counts only different wrong keys, so right ones and one stale key may come at any rate. Past the limit, a network
 * must not learn which guess was right, so a short key is refused too, unless it comes from a site that it is
 * activated on and under whose name nobody there is guessing.
 */
export class GuessLimit {
  readonly #wrongKeys = new LRUCache<string, Set<number>>({ max: MAX_NETWORKS, ttl: WINDOW_MS });
  readonly #wrongForSite = new LRUCache<string, number>({ max: MAX_SITES, ttl: WINDOW_MS, noUpdateTTL: true });

  /** The seconds for which the caller must wait, or 0 when the call may be answered. */
  waitFor(findNetwork: () => string, attempt: Attempt, limit: number): number {
    if (attempt.credential === '' || (attempt.isKnown && isUnguessable(attempt.credential))) return 0;
    const network = findNetwork();
    const wrongKeys = this.#wrongKeys.get(network) ?? new Set();
    if (wrongKeys.size < limit) {
      if (attempt.isKnown) return 0;
      if (wrongKeys.size === 0) this.#wrongKeys.set(network, wrongKeys);
      wrongKeys.add(fingerprint(attempt.credential));
      return 0;
    }

    const site = `${network} ${attempt.siteId}`;
    const wrongForSite = this.#wrongForSite.get(site) ?? 0;
    if (attempt.isActivated && wrongForSite < WRONG_KEYS_PER_SITE) return 0;
    if (!attempt.isKnown && attempt.siteId !== null) this.#wrongForSite.set(site, wrongForSite + 1);
    return Math.max(1, Math.ceil(this.#wrongKeys.getRemainingTTL(network) / 1000));
  }
}
