import { randomHex } from '../../../platform/crypto.ts';
import type { Activation } from '../sites/activations.ts';
import { digest } from './digests.ts';
import { hashTaken } from './gather-rows.ts';
import type { ImportedSite } from './import-row.ts';

/** Each site that an import has seen, with the digest of its hash. */
export type SeenSites = Array<[address: string, hashDigest: string]>;

export interface SitePlan {
  added: ImportedSite[];
  rehashed: Array<{ activationId: number; hash: string }>;
  seen: SeenSites;
  warnings: string[];
}

/** A site is brought once. One that was deactivated here returns only if the source has activated it anew. */
export function planSites(
  sites: ImportedSite[],
  seenBefore: SeenSites,
  activations: Activation[],
  hashesInUse: Set<string>,
): SitePlan {
  const seen = new Map(seenBefore);
  const active = new Map(activations.map((activation) => [activation.address, activation]));
  const plan: Omit<SitePlan, 'seen'> = { added: [], rehashed: [], warnings: [] };
  for (const given of sites) {
    const { address } = given.site;
    const before = seen.get(address);
    if (before !== undefined && (given.hash === '' || digest(given.hash) === before)) continue;

    const activation = active.get(address);
    const isHashFree = given.hash !== '' && !hashesInUse.has(given.hash);
    const hash = isHashFree ? given.hash : randomHex(16);
    if (!activation) {
      plan.added.push({ ...given, hash });
      if (given.hash !== '' && !isHashFree) plan.warnings.push(hashTaken(address));
    } else if (isHashFree && digest(activation.activation_hash) === before) {
      plan.rehashed.push({ activationId: activation.id, hash });
    }
    seen.set(address, digest(given.hash || hash));
  }
  return { ...plan, seen: [...seen] };
}
