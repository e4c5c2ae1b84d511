import { leadOf, type Span } from '../grants/dates.ts';
import { isTrial } from '../grants/source.ts';
import { renews } from '../grants/view.ts';
import { DAY_MS, daysLeft, FOR_EVER, secondOf } from '../instants.ts';
import type { Settings } from '../settings.ts';
import type { Grant } from '../tables.ts';
import type { News, Told } from './told.ts';

const ANNIVERSARY_DAYS = [30, 60, 90, 180, 365, 730];

/** Something to say at a time, and what to remember once it is said. */
export interface Notice {
  at: number;
  news: News;
  told?: Told;
}

/** Time that is shorter than the notice is not warned of as it begins, but halfway. */
function noticeTime(begin: number, end: number, days: number): number {
  const usual = end - days * DAY_MS;
  return usual > begin ? usual : secondOf((begin + end) / 2);
}

function endNotice(now: Date, spans: Span[], told: Told, settings: Settings): Notice | undefined {
  const lead = leadOf(spans);
  const { expiresAt, endsAs } = lead;
  const { since, payments, given } = lead.source.facts;
  if (expiresAt >= FOR_EVER || expiresAt < now.getTime() || endsAs === 'revoked') return undefined;
  const details = { days_left: daysLeft(now, expiresAt) };
  if (isTrial(lead.source.facts)) {
    const days = settings.trial_expiry_notice_days;
    if (days === 0 || told.trial_notice === since) return undefined;
    return { at: noticeTime(since, expiresAt, days), news: ['trial_expiring', details], told: { trial_notice: since } };
  }
  const days = settings.expiry_notice_days;
  if (days === 0 || told.expiry_notice === expiresAt || renews(lead) || lead.source.facts.sale?.is_paused)
    return undefined;
  const at = noticeTime(Math.max(since, given?.at ?? since, ...payments), expiresAt, days);
  return { at, news: ['expiring_soon', details], told: { expiry_notice: expiresAt } };
}

/** Those of an active grant that have not been given. After downtime, only the latest anniversary is left. */
export function noticesOf(now: Date, grant: Grant, spans: Span[], told: Told, settings: Settings): Notice[] {
  const anniversaries = ANNIVERSARY_DAYS.map(
    (days): Notice => ({ at: grant.starts_at.getTime() + days * DAY_MS, news: ['anniversary', { days }] }),
  ).filter(({ at }) => at > (told.until ?? now.getTime()));
  const passed = anniversaries.findLastIndex(({ at }) => at <= now.getTime());
  return [...anniversaries.slice(Math.max(passed, 0)), ...[endNotice(now, spans, told, settings) ?? []].flat()];
}
