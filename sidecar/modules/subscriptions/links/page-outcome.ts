import { z } from 'zod';
import { inWords } from '../../../../shared/money.ts';
import { type Attempt, decisionOf, type Gateway, urgeAttempt } from '../../gateways/index.ts';
import type { Services } from '../parts.ts';

export const linkToken = z.string().max(64);

export const gatewaysView = z.array(z.object({ name: z.string(), label: z.string() }));

/** A buyer cannot choose between two accounts at one gateway, so the first is offered. */
export const presentGateways = (gateways: Gateway[]) =>
  gateways
    .filter((gateway) => gateways.find(({ label }) => label === gateway.label) === gateway)
    .map(({ name, label }) => ({ name, label }));

export const outcomeView = z.object({
  state: z.enum(['paid', 'pending', 'failed']),
  charged: z.string().nullable().describe('Like 49.00 USD. Null when no money was taken'),
  reason: z.string().nullable(),
  page_url: z.string().nullable().describe("The gateway's page, while it can be returned to"),
});
type PageOutcome = z.infer<typeof outcomeView>;

export const NOTHING_TO_PAY: PageOutcome = { state: 'paid', charged: null, reason: null, page_url: null };

/** Well within the half hour after which a gateway may refuse its page, though it has not yet said its last word. */
const FRESH_MS = 15 * 60_000;

export const canBeReturnedTo = ({ decided_at, is_withdrawn, created_at }: Attempt, now: Date) =>
  !decided_at && !is_withdrawn && now.getTime() - created_at.getTime() < FRESH_MS;

/** For a buyer who has come back from a gateway's page. Only the gateway's word counts. */
export async function outcomeOfPage({ data, collector }: Services, attemptId: number): Promise<PageOutcome> {
  await data.change('system', (change) => urgeAttempt(change, attemptId));
  const attempt = await collector.collectNow(attemptId);
  const [decision, { amount, currency, url }] = [decisionOf(attempt), attempt];
  if (!decision)
    return { ...NOTHING_TO_PAY, state: 'pending', page_url: canBeReturnedTo(attempt, data.read().now) ? url : null };
  if (decision.outcome === 'paid')
    return { ...NOTHING_TO_PAY, charged: Number(amount) > 0 ? inWords(amount, currency) : null };
  return { ...NOTHING_TO_PAY, state: 'failed', reason: decision.outcome === 'declined' ? decision.reason : null };
}
