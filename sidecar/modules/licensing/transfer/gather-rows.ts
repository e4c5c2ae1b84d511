import { digest, keyDigest } from './digests.ts';
import type { GoodRow, ImportedLicense, ImportedSite, ImportProblem } from './import-row.ts';

/** One licence, from one or more rows of a batch. */
export interface Entry {
  places: string[];
  key: string;
  keyDigest: string;
  /** Undefined when an earlier batch brought the licence, and this one only has more of its sites. */
  license?: ImportedLicense;
  sites: ImportedSite[];
}

// Twelve bytes for each key, site and hash are all that a run keeps from one batch to the next.
const mark = (hex: string) => Buffer.from(hex, 'hex').toString('latin1', 0, 12);

function fingerprint({ product, customer, created_at: _created, ...terms }: ImportedLicense): number {
  return Number.parseInt(digest(JSON.stringify([product.id, customer?.email, terms])).slice(0, 7), 16);
}

/** Settles what the source repeats, without the database, so that a dry run finds what a real one would. */
export class RowGatherer {
  readonly #termsByKey = new Map<string, number>();
  readonly #sitesAndHashes = new Set<string>();
  #entries = new Map<string, Entry>();

  add(row: GoodRow): ImportProblem[] {
    const { place, key, license } = row;
    const id = keyDigest(key);
    const earlier = this.#termsByKey.get(mark(id));
    const terms = license && fingerprint(license);
    const refuse = (message: string): ImportProblem[] => [{ place, level: 'error', message }];
    if (earlier === undefined) {
      if (terms === undefined)
        return refuse('The row has no product or terms, and no earlier row gives them for its key.');
      this.#termsByKey.set(mark(id), terms);
    } else if (terms !== undefined && terms !== earlier) {
      return refuse('An earlier row has the same key with other details.');
    }

    const entry = this.#entries.get(id) ?? {
      places: [],
      key,
      keyDigest: id,
      license: earlier === undefined ? license : undefined,
      sites: [],
    };
    this.#entries.set(id, entry);
    entry.places.push(place);
    const warnings = [...row.warnings, ...row.sites.flatMap((site) => this.#addSite(entry, site))];
    return warnings.map((message) => ({ place, level: 'warning', message }));
  }

  /** The licences added since the last call. */
  take(): Entry[] {
    const entries = [...this.#entries.values()];
    this.#entries = new Map();
    return entries;
  }

  /** After a failure, so that a later row with this key is judged by itself. */
  forget(entry: Entry): void {
    this.#termsByKey.delete(mark(entry.keyDigest));
    for (const { site, hash } of entry.sites) {
      this.#sitesAndHashes.delete(mark(digest(`${entry.keyDigest} ${site.address}`)));
      this.#sitesAndHashes.delete(mark(digest(hash)));
    }
  }

  #isFirst(text: string): boolean {
    const countBefore = this.#sitesAndHashes.size;
    return this.#sitesAndHashes.add(mark(digest(text))).size > countBefore;
  }

  #addSite(entry: Entry, given: ImportedSite): string[] {
    const { address } = given.site;
    if (!this.#isFirst(`${entry.keyDigest} ${address}`)) {
      const first = entry.sites.find(({ site }) => site.address === address);
      if (first) first.isStaging ||= given.isStaging;
      const losesHash = given.hash !== '' && given.hash !== first?.hash;
      return losesHash ? [`${address} is listed twice. It takes one seat and keeps one of its hashes.`] : [];
    }
    const isHashFree = given.hash === '' || this.#isFirst(given.hash);
    entry.sites.push({ ...given, hash: isHashFree ? given.hash : '' });
    return isHashFree ? [] : [hashTaken(address)];
  }
}

export const hashTaken = (address: string) =>
  `Another activation has the hash of ${address}, so it gets a new one. Calls that send the key still work.`;
