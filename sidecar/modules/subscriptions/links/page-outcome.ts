import { z } from 'zod';
import { decisionOf, type Gateway, urgeAttempt } from '../../gateways/index.ts';
import type { Services } from '../parts.ts';

export const linkToken = z.string().max(64);

export const gatewaysView = z.array(z.object({ name: z.string(), label: z.string() }));

export const presentGateways = (gateways: Gateway[]) => gateways.map(({ name, label }) => ({ name, label }));

export const outcomeView = z.object({ state: z.enum(['paid', 'pending', 'failed']), reason: z.string().nullable() });

/** For a buyer who has come back from a gateway's page. Only the gateway's word counts. */
export async function outcomeOfPage(
  { data, collector }: Services,
  attemptId: number,
): Promise<z.infer<typeof outcomeView>> {
  await data.change('system', (change) => urgeAttempt(change, attemptId));
  const decision = decisionOf(await collector.collectNow(attemptId));
  if (!decision) return { state: 'pending', reason: null };
  return {
    state: decision.outcome === 'paid' ? 'paid' : 'failed',
    reason: decision.outcome === 'declined' ? decision.reason : null,
  };
}
