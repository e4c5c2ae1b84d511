import { type Selectable, sql } from 'kysely';
import type { Change } from '../../../platform/context.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import { followReport } from './mirror.ts';

/** One report on one renewal bill, such as a Stripe invoice or a store's renewal order. */
export type BillReport = Selectable<Tables['gh_bill_reports']>;

export async function billReportsOf(db: Db, subscriptionRefs: string[]): Promise<BillReport[]> {
  if (subscriptionRefs.length === 0) return [];
  return db
    .selectFrom('gh_bill_reports')
    .selectAll()
    .where('subscription_ref', 'in', subscriptionRefs)
    .orderBy('at')
    .orderBy('attempt')
    .execute();
}

/** Reports may repeat, come in any order, and come before the subscription or its order is known. */
export async function recordBill(change: Change, provisioners: Provisioner[], report: BillReport): Promise<void> {
  await change.db
    .insertInto('gh_bill_reports')
    .values(report)
    .onDuplicateKeyUpdate({ at: sql`least(at, ${report.at})` })
    .execute();
  await followReport(change, provisioners, report.subscription_ref);
}
