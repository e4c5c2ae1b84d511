import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import { readAssets } from '../amounts.ts';
import { timeView } from '../views.ts';
import { checkAccounts, checkWallets } from './check-balances.ts';
import { checkEntries } from './check-entries.ts';
import { MAX_PROBLEMS, type Problem, problemView, speller } from './problem.ts';
import { checkFloats } from './statements.ts';

export const reportView = z.object({
  ok: z.boolean(),
  problems: z.array(problemView),
  has_more: z.boolean().describe(`Whether it stopped at ${MAX_PROBLEMS} problems`),
  checked_at: timeView,
});
export type Report = z.infer<typeof reportView>;

/** Checks everything, and takes no locks. */
export async function reconcile({ db, now }: Context): Promise<Report> {
  const spell = speller(await readAssets(db));
  const problems: Problem[] = [];
  const report = (has_more: boolean) => ({
    ok: problems.length === 0,
    problems,
    has_more,
    checked_at: now.toISOString(),
  });
  for (const check of [checkEntries, checkWallets, checkAccounts, checkFloats]) {
    for await (const problem of check(db, spell)) {
      if (problems.length === MAX_PROBLEMS) return report(true);
      problems.push(problem);
    }
  }
  return report(false);
}
