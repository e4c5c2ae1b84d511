import type { Lot } from './records.ts';

/** What a spend is for: a word, or a word for each type of restriction. */
export type Intent = string | Record<string, string>;

export interface Restriction {
  type: string;
  allowed?: string[];
  denied?: string[];
}

function allows({ type, allowed, denied }: Restriction, intent: Intent | undefined): boolean {
  const purpose = typeof intent === 'object' ? Object.entries(intent).find(([name]) => name === type)?.[1] : intent;
  return purpose !== undefined && (allowed?.includes(purpose) ?? true) && !denied?.includes(purpose);
}

/** A restricted lot pays only for what says what it is for. */
export const permits = ({ restrictions }: Lot, intent: Intent | undefined) =>
  restrictions === null || (JSON.parse(restrictions) as Restriction[]).every((rule) => allows(rule, intent));
