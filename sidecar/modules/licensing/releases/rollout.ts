import { crc32 } from 'node:zlib';
import type { Versions } from '../sites/activations.ts';
import type { SiteAddress } from '../sites/site-address.ts';
import type { Release } from './tables.ts';
import { platformLevel } from './versions.ts';

/** A published version, with all that decides who gets it worked out in advance. */
export interface Candidate {
  release: Release | undefined;
  version: string;
  isBeta: boolean;
  percent: number;
  salt: number;
  requiresPhp: string;
  requiresWp: string;
  /** The same two, as levels. */
  php: number;
  wp: number;
}

/** All that decides which release a site gets. A 0 stands for what the site did not say. */
export interface Recipient {
  siteHash: number;
  php: number;
  wp: number;
  wantsBeta: boolean;
}

export const recipientOf = (
  site: SiteAddress | undefined,
  versions: Partial<Versions>,
  wantsBeta: boolean,
): Recipient => ({
  siteHash: site ? crc32(site.address) || 1 : 0,
  php: platformLevel(versions.server_version),
  wp: platformLevel(versions.platform_version),
  wantsBeta,
});

export const rolloutSalt = (productId: number, version: string) => crc32(`${productId} ${version}`);

/** From 0 to 99. Changing this would reshuffle the rollouts that are under way. */
export function bucketOf(siteHash: number, salt: number): number {
  // MurmurHash3's last step. Checksums alone would put the same sites together for every release.
  let mixed = siteHash ^ salt;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return ((mixed ^ (mixed >>> 16)) >>> 0) % 100;
}

const suits = (candidate: Candidate, { php, wp, wantsBeta }: Recipient) =>
  (wantsBeta || !candidate.isBeta) && (php === 0 || php >= candidate.php) && (wp === 0 || wp >= candidate.wp);

const hasReached = ({ percent, salt }: Candidate, { siteHash }: Recipient) =>
  percent === 100 || (siteHash !== 0 && bucketOf(siteHash, salt) < percent);

/** The first of the candidates that the site qualifies for. */
export function chooseRelease<Choice extends Candidate>(
  candidates: Choice[],
  recipient: Recipient,
): Choice | undefined {
  const chosen = candidates.find((candidate) => suits(candidate, recipient) && hasReached(candidate, recipient));
  if (chosen || recipient.siteHash !== 0) return chosen;
  // A buyer who has no site yet needs a file, even while the only release is still rolling out.
  return candidates.findLast((candidate) => suits(candidate, recipient) && !candidate.isBeta);
}

/** Whether every site that qualifies for the older one also qualifies for the newer. */
export const covers = (newer: Candidate, older: Candidate) =>
  newer.percent === 100 && (older.isBeta || !newer.isBeta) && newer.php <= older.php && newer.wp <= older.wp;
