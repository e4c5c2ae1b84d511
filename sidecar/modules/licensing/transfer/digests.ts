import { sha256 } from '../../../platform/crypto.ts';

/** Recognises a secret or an email address again without keeping it. */
export const digest = (text: string) => sha256(text).slice(0, 32);

/** The same for two keys that the database takes for one: it ignores case and accents. */
export const keyDigest = (key: string) => digest(key.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase());
