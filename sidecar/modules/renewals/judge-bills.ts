import { daysAfter } from '../../../shared/calendar.ts';
import type { Decision, Policies } from '../../../shared/policies/index.ts';
import type { BillReport } from '../orders/index.ts';

/** `unpaid` calls for a suspension, and `recovered` did until it was paid. A `paid` one never came to that. */
export const BILL_STANDINGS = ['retrying', 'unpaid', 'recovered', 'paid', 'void'] as const;
export type BillStanding = (typeof BILL_STANDINGS)[number];

/** A renewal bill that has failed at least once. */
export interface FailedBill {
  subscription: string;
  ref: string;
  attempts: number;
  firstFailedAt: Date;
  lastFailedAt: Date;
  standing: BillStanding;
  due: { at: Date; decidedBy: Decision[] } | undefined;
  settledAt: Date | undefined;
}

export const isOpen = ({ standing }: Pick<FailedBill, 'standing'>) => standing === 'retrying' || standing === 'unpaid';

export const keyOf = ({ subscription, ref }: Pick<FailedBill, 'subscription' | 'ref'>) => `${subscription} ${ref}`;

export function refsIn(key: string) {
  const [subscription = '', ...rest] = key.split(' ');
  return { subscription, ref: rest.join(' ') };
}

export const earliest = (dates: Array<Date | undefined>) =>
  dates.filter((date) => date !== undefined).sort((a, b) => a.getTime() - b.getTime())[0];

const HISTORY_DAYS = 365;

const isFailure = ({ state }: BillReport) => state === 'failed' || state === 'exhausted';

const isSameBill = (one: BillReport, other: BillReport) =>
  one.subscription_ref === other.subscription_ref && one.ref === other.ref;

function dueOf(first: BillReport, reports: BillReport[], { payment_recovery, renewal }: Policies): FailedBill['due'] {
  const { trigger, anticipate_suspension } = payment_recovery;
  const retries = renewal.failed_renewal_retries;
  if (trigger.value === 'first_failure') return { at: first.at, decidedBy: [trigger] };

  const failures = reports.filter(isFailure);
  const hasHistory = failures.some(
    (other) => !isSameBill(other, first) && other.at < first.at && daysAfter(other.at, HISTORY_DAYS) >= first.at,
  );
  if (anticipate_suspension.value && hasHistory) return { at: first.at, decidedBy: [anticipate_suspension] };

  // The first attempt is no retry.
  const last = failures.find(
    (failure) => isSameBill(failure, first) && (failure.state === 'exhausted' || failure.attempt > retries.value),
  );
  return last && { at: last.at, decidedBy: last.attempt > retries.value ? [trigger, retries] : [trigger] };
}

export interface Evidence {
  /** Oldest first. Those of the holder's other subscriptions count as history. */
  reports: BillReport[];
  /** When the entitlement was renewed in a way that makes the bill moot. */
  renewedAt(firstFailure: BillReport): Date | undefined;
}

function judge(first: BillReport, { reports, renewedAt }: Evidence, policies: Policies): FailedBill {
  const own = reports.filter((report) => isSameBill(report, first));
  const failures = own.filter(isFailure);
  const lastFailedAt = failures.at(-1)?.at ?? first.at;
  // Paying a later bill also gives access back.
  const paid = reports.find(
    ({ state, subscription_ref, ref, at }) =>
      state === 'paid' && subscription_ref === first.subscription_ref && (ref === first.ref || at > lastFailedAt),
  );
  const settledAt = earliest([paid?.at, renewedAt(first)]);
  const due = dueOf(first, reports, policies);
  const isVoid = own.some(({ state, at }) => state === 'void' && at >= lastFailedAt);
  const unsettled = isVoid ? 'void' : due ? 'unpaid' : 'retrying';
  return {
    subscription: first.subscription_ref,
    ref: first.ref,
    attempts: Math.max(1, ...failures.map(({ attempt }) => attempt)),
    firstFailedAt: first.at,
    lastFailedAt,
    standing: settledAt ? (due && due.at <= settledAt ? 'recovered' : 'paid') : unsettled,
    due,
    settledAt,
  };
}

/** What the reports on these subscriptions amount to, in whatever order they came. */
export function judgeBills(subscriptions: string[], evidence: Evidence, policies: Policies): FailedBill[] {
  const failures = evidence.reports.filter(
    (report) => isFailure(report) && subscriptions.includes(report.subscription_ref),
  );
  return failures
    .filter((failure) => failures.find((other) => isSameBill(other, failure)) === failure)
    .map((first) => judge(first, evidence, policies));
}
