import type { StagedRow } from './tables.ts';

/** Of one member's rows for a plan, gives the one that lasts longest, with the earliest start. It settles the others. */
export function mergeRows(rows: StagedRow[]): StagedRow[] {
  const keyOf = ({ member, plan }: StagedRow) => `${plan} ${member}`;
  const longest = new Map<string, StagedRow>();
  for (const row of rows) if (row.until > (longest.get(keyOf(row))?.until ?? -1)) longest.set(keyOf(row), row);
  for (const row of rows) {
    const kept = longest.get(keyOf(row)) as StagedRow;
    if (row === kept) continue;
    if (row.since !== null) kept.since = Math.min(row.since, kept.since ?? row.since);
    Object.assign(row, { action: 'merged', message: `Counted with line ${kept.line}.` });
  }
  return [...longest.values()];
}
