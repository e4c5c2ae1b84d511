import { endingOf, leadOf, type Span } from '../grants/dates.ts';
import { type GrantStatus, hasEnded } from '../grants/queries.ts';
import { isByHand, isTrial } from '../grants/source.ts';
import { paymentCount } from '../grants/view.ts';
import { isoOf } from '../instants.ts';
import type { News, Told } from './told.ts';

export function stateOf(status: GrantStatus, spans: Span[]) {
  const failures = spans.reduce((sum, { source }) => sum + (source.facts.sale?.failures ?? 0), 0);
  const { source, expiresAt } = leadOf(spans);
  return {
    status,
    is_trial: isTrial(source.facts),
    trials: spans.filter((span) => span.source.facts.trial_ends_at !== undefined).length,
    payments: paymentCount(spans),
    failures,
    expires_at: isoOf(expiresAt),
  } satisfies Told;
}

function newsOfActive(told: Told, state: ReturnType<typeof stateOf>, spans: Span[]): News[] {
  const wasOff = told.status !== 'active' && told.status !== 'paused';
  const isPaidAgain = state.payments > (told.payments ?? 0);
  if (told.is_trial && !state.is_trial && isPaidAgain && !isByHand(leadOf(spans).source)) return [['trial_converted']];
  const news: News[] = [];
  if (wasOff) news.push(['granted']);
  if (state.is_trial && state.trials > (told.trials ?? 0)) news.push(['trial_started']);
  if (told.status === 'paused') news.push(['resumed']);
  const before = { status: told.status, expires_at: told.expires_at, renewal_count: Number(told.payments) - 1 };
  if (isPaidAgain && told.payments) news.push(['renewed', { before }]);
  return news;
}

/** What became of a grant since it was last announced. */
export function changesOf(told: Told, state: ReturnType<typeof stateOf>, spans: Span[]): News[] {
  const { status } = state;
  const subscription = spans.findLast(({ source }) => source.facts.sale?.failures)?.source.facts.sale?.subscription;
  const hasFailed = told.status && state.failures > (told.failures ?? 0);
  const failed: News[] = hasFailed ? [['payment_failed', { subscription }]] : [];
  if (status === 'active') return [...failed, ...newsOfActive(told, state, spans)];
  if (status === told.status || !told.status || told.status === 'scheduled') return failed;
  if (status === 'paused') return [...failed, ['paused']];
  if (hasEnded(told.status) || status === 'scheduled') return failed;
  if (status === 'revoked') return [...failed, ['revoked']];
  return [...failed, ...(isTrial(endingOf(spans).source.facts) ? [['trial_expired'] as News] : []), ['expired']];
}
