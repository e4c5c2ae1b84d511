import { z } from 'zod';
import type { Change, Context } from '../../../platform/context.ts';
import { invalidField, notFound, Refusal } from '../../../platform/errors.ts';
import type { Feature } from '../../../platform/feature.ts';
import { isRevoked, statusAt } from '../../entitlements/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { tell } from '../events.ts';
import type { Services } from '../parts.ts';
import { entitlementsBilledBy } from '../standing.ts';
import type { BilledPlan, PlanChanger } from './plan-changer.ts';
import { closeChange, type Quote, quoteOf, readChange, selectChanges, type Wish } from './records.ts';
import { judgeChange } from './tier-policy.ts';

// Changes to a subscription that somebody else bills.

const CHECK = 'subscriptions.check_change';
const UNFINISHED = 'subscription.change_unfinished';
const CALLER_HAS_MS = 120_000;
export const OUTDATED = 'The subscription has changed since the preview. Make a new one.';

const changeId = z.object({ change: z.string() });

export function changerOf({ planChangers }: Services, ref: string): PlanChanger {
  const [, changer] = Object.entries(planChangers).find(([biller]) => ref.startsWith(`${biller}:`)) ?? [];
  if (!changer) throw new Refusal(409, 'billed_by_store', `The plan of ${ref} is changed in the store that bills it.`);
  return changer;
}

const tierOf = ({ price, quantity, unitAmount, interval }: BilledPlan) => ({
  price,
  interval,
  quantity,
  amount: Number(unitAmount) * quantity,
});

export async function quoteBillersChange(
  context: Context,
  services: Services,
  ref: string,
  wish: Wish,
): Promise<Quote> {
  const entitlement = (await entitlementsBilledBy(context.db, [ref])).get(ref);
  if (!entitlement || isRevoked(entitlement)) throw notFound(`Subscription ${ref}`);
  const changer = changerOf(services, ref);
  const status = statusAt(context.now, entitlement);
  if (status !== 'active')
    throw new Refusal(
      409,
      'subscription_not_changeable',
      `The subscription's plan cannot be changed now. What it pays for is ${status}.`,
    );
  if (wish.coupon) throw invalidField('coupon', 'cannot be used, since Gatehouse does not bill this subscription');
  if (wish.strategy && wish.strategy !== 'auto' && wish.strategy !== 'at_period_end')
    throw invalidField('strategy', 'must be auto or at_period_end, since its biller prorates');
  const change = await changer.read(context, ref, wish);
  const policies = await policiesOf(context.db, entitlement);
  const asked = { ...wish, strategy: wish.strategy ?? 'auto' };
  const { when, isDowngrade, approvers } = await judgeChange(
    context,
    ref,
    policies,
    asked,
    tierOf(change.from),
    tierOf(change.to),
  );
  const { amountDue, carried, behaviour, periodEnd, terms } = await changer.quote(context, ref, {
    ...change,
    when,
    class: entitlement.class,
  });
  const { price, quantity, currency } = change.to;
  return {
    ...{ price, quantity, currency, when, isDowngrade, approvers, strategy: behaviour },
    ...{ due: Number(amountDue), credit: Math.max(-Number(carried), 0) },
    billers: { terms, carried: Number(carried), periodEnd: periodEnd.getTime() },
  };
}

/** Should whoever asked never get to tell the biller, the outbox does. */
export const watchChange = (change: Change, id: string) =>
  change.schedule(CHECK, { change: id }, new Date(change.now.getTime() + CALLER_HAS_MS));

/** Safe to repeat. */
async function carryOut(services: Services, id: string): Promise<void> {
  const { data } = services;
  const record = await readChange(data.read().db, id);
  const { subscription_ref: ref, state } = record;
  const { billers, price, quantity, when } = quoteOf(record);
  if (state !== 'collecting' || !billers) return;
  const answer = await changerOf(services, ref).apply(data.read(), ref, { id, terms: billers.terms });
  await data.change('system', async (change) => {
    const open = selectChanges(change.db).where('id', '=', id).where('state', '=', 'collecting');
    if (!(await open.forUpdate().executeTakeFirst())) return;
    if (answer.outcome !== 'done')
      return closeChange(change, id, 'failed', answer.outcome === 'stale' ? OUTDATED : answer.reason);
    await closeChange(change, id, 'applied');
    await tell(change, ref, when === 'now' ? 'plan_changed' : 'change_scheduled', { to: price, quantity });
  });
}

/** For a caller who is waiting. A biller that gives no answer is asked again, so they must not take it for a failure. */
export async function tellBiller(services: Services, id: string): Promise<void> {
  try {
    await carryOut(services, id);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    services.log.warn({ change: id, error }, 'plan change left for later');
    throw new Refusal(
      409,
      'change_pending',
      'The biller has not confirmed the change yet. It is asked again until it does, so do not order it again.',
    );
  }
}

export const unfinishedChanges = (services: Services): Feature => ({
  jobs: {
    async [CHECK](change, payload) {
      const asked = changeId.parse(payload);
      if ((await readChange(change.db, asked.change)).state === 'collecting') await change.publish(UNFINISHED, asked);
    },
  },
  outbox: {
    plan_changes: { events: [UNFINISHED], deliver: ({ data }) => carryOut(services, changeId.parse(data).change) },
  },
});
