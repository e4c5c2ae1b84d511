import { createHmac, createSecretKey, timingSafeEqual } from 'node:crypto';
import type { TokenKind } from '../../../platform/auth/tokens.ts';
import { sha256 } from '../../../platform/crypto.ts';
import type { Recipient } from '../releases/rollout.ts';
import type { License } from '../tables.ts';

const RADIX = 36;
// 132 bits.
const SIGNATURE_LENGTH = 22;

export interface DownloadClaims {
  license: number;
  product: number;
  keyFingerprint: number;
  /** The release that was offered, or 0 when that version had no file. */
  release: number;
  /** Decides which release takes its place, should it be withdrawn. */
  recipient: Recipient;
}

export interface DownloadTokens {
  /** In the link that a site stores until someone clicks "update". */
  package: TokenKind<DownloadClaims>;
  /** In the address that this link redirects to. */
  file: TokenKind<DownloadClaims>;
}

const seconds = (instant: Date) => Math.floor(instant.getTime() / 1000);

function pack(expiry: number, { license, product, keyFingerprint, release, recipient }: DownloadClaims): string {
  const { siteHash, php, wp, wantsBeta } = recipient;
  const numbers = [expiry, license, product, keyFingerprint, release, siteHash, php, wp, Number(wantsBeta)];
  return numbers.map((number) => number.toString(RADIX)).join('-');
}

function unpack(payload: string): { expiry: number; claims: DownloadClaims } {
  const numbers = payload.split('-').map((digits) => Number.parseInt(digits, RADIX));
  const [expiry = 0, license = 0, product = 0, keyFingerprint = 0, release = 0, ...rest] = numbers;
  const [siteHash = 0, php = 0, wp = 0, beta] = rest;
  const recipient = { siteHash, php, wp, wantsBeta: beta === 1 };
  return { expiry, claims: { license, product, keyFingerprint, release, recipient } };
}

/** Not a JWT, because every version answer signs one. The purpose is signed too, so none works in another's place. */
function downloadToken(secret: string, purpose: string, lifetimeSeconds: number): TokenKind<DownloadClaims> {
  const key = createSecretKey(Buffer.from(secret));
  function seal(payload: string): string {
    const signature = createHmac('sha256', key).update(`${purpose} ${payload}`).digest('base64url');
    return `${payload}.${signature.slice(0, SIGNATURE_LENGTH)}`;
  }
  return {
    sign: (claims, now) => seal(pack(seconds(now) + lifetimeSeconds, claims)),
    verify(token, now) {
      const [payload = ''] = token.split('.', 1);
      const [given, expected] = [Buffer.from(token), Buffer.from(seal(payload))];
      if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
      const { expiry, claims } = unpack(payload);
      return seconds(now) < expiry ? claims : undefined;
    },
  };
}

export const createDownloadTokens = (secret: string): DownloadTokens => ({
  package: downloadToken(secret, 'package', 48 * 3600),
  file: downloadToken(secret, 'file', 300),
});

/** Links end up in logs, so they hold a fingerprint of the key: too short to find it by, enough to notice a new one. */
export const keyFingerprintOf = ({ license_key }: Pick<License, 'license_key'>) =>
  Number.parseInt(sha256(license_key).slice(0, 6), 16);
