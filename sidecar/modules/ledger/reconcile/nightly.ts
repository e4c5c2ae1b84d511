import { Temporal } from 'temporal-polyfill';
import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Message } from '../../../platform/message.ts';
import type { Sweep } from '../../../platform/work/handlers.ts';
import { LEDGER_EVENTS } from '../events.ts';
import { type Report, reconcile, reportView } from './reconcile.ts';

const LOCAL_HOUR = 3;
const PROBLEMS_IN_A_MAIL = 20;

async function nextNight({ now, site }: Context): Promise<Date> {
  const local = Temporal.Instant.fromEpochMilliseconds(now.getTime()).toZonedDateTimeISO((await site()).timeZone);
  const day = local.hour < LOCAL_HOUR ? local : local.add({ days: 1 });
  return new Date(day.withPlainTime({ hour: LOCAL_HOUR }).epochMilliseconds);
}

const due = ({ db, now }: Context) =>
  db
    .selectFrom('gh_nightly_reconciliation')
    .select('id')
    .where((eb) => eb('due_at', 'is', null).or('due_at', '<=', now));

/** A sweep has a lane of its own, so a long run holds up no job. */
export const nightlyReconciliation: Sweep = {
  isDue: async (context) => (await due(context).executeTakeFirst()) !== undefined,
  async run(change) {
    if (!(await due(change).forUpdate().skipLocked().executeTakeFirst())) return false;
    const report = await reconcile(change);
    const done = { due_at: await nextNight(change), report: JSON.stringify(report) };
    await change.db.updateTable('gh_nightly_reconciliation').set(done).execute();
    if (!report.ok) await change.publish(LEDGER_EVENTS.problemsFound, report);
    return true;
  },
};

export async function lastNightlyReport(db: Db): Promise<Report | null> {
  const row = await db.selectFrom('gh_nightly_reconciliation').select('report').executeTakeFirst();
  return JSON.parse(row?.report ?? 'null');
}

export const problemsMessage: Message<'problems'> = {
  name: 'ledger_problems',
  event: LEDGER_EVENTS.problemsFound,
  kind: 'alert',
  subject: 'The ledger does not add up',
  body: "Last night's reconciliation found this:\n\n{{problems}}\n\nRun gatehouse reconcile to see all that still stands.",
  samples: { problems: '"DEP-31" of float:bank is 50.00 USD in the statement, and not in the ledger.' },
  async compose(_context, data) {
    const messages = reportView.parse(data).problems.map(({ message }) => message);
    return { to: 'admin', values: { problems: messages.slice(0, PROBLEMS_IN_A_MAIL).join('\n') } };
  },
};
