import { z } from 'zod';
import { type Assets, spell } from '../amounts.ts';

export const problemView = z.object({
  check: z.enum(['entry', 'account', 'lot', 'reservation', 'float']),
  subject: z.string().describe('The id of the entry, wallet or lot, or the name of the account'),
  message: z.string(),
});
export type Problem = z.infer<typeof problemView>;

export const MAX_PROBLEMS = 100;

/** A damaged row may name an asset that does not exist. */
export type Spell = (amount: string | number | bigint, asset: string) => string;

export const speller =
  (assets: Assets): Spell =>
  (amount, code) =>
    spell(amount, assets.get(code) ?? { code, decimals: 0, policies: '{}' });
