import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

export const sha256 = (data: string | Buffer) => hash('sha256', data);

export const randomHex = (byteCount: number) => randomBytes(byteCount).toString('hex');

/** Compares in constant time, whatever the lengths. */
export const secretsMatch = (a: string, b: string) => timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));
