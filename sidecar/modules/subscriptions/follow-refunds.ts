import { z } from 'zod';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import { CREDIT_NOTE_ISSUED, findInvoice } from '../billing/index.ts';
import { findEntitlementByCode, isRevoked } from '../entitlements/index.ts';
import { isOwnSubscription, selectOrders, stateOf } from '../orders/index.ts';
import { priceTerms } from '../pricing/index.ts';
import { returnCredit, takeBackCredit } from './balance/wallet.ts';
import { collectBills } from './bills/collect.ts';
import { issueBills } from './bills/issue.ts';
import { difference, unusedOf, worthAtMost } from './changes/strategies.ts';
import { cancel } from './end.ts';
import type { Funding, Subscription } from './model.ts';
import type { Parts, Services } from './parts.ts';
import { freeTerms } from './price-plan.ts';
import { hasEnded } from './rules.ts';
import { needsNewEntitlement, standingOf } from './standing.ts';
import { lockSubscription, save } from './store.ts';

const isGivenBack = ({ amount, refunded }: Funding) => amount > 0 && refunded >= amount;

/** Money that has gone back is no longer held, and takes with it the credit that a change has made of it. */
async function lessen(
  change: Change,
  subscription: Subscription,
  [source, ...later]: [Funding, ...Funding[]],
  amount: number,
) {
  const { now } = change;
  const { timeZone } = await change.site();
  const unused = source.is_past ? 0 : difference('gross', unusedOf(subscription.term, now, timeZone));
  if (!source.is_past) subscription.term = worthAtMost(subscription.term, unused - amount, now, timeZone);
  if (amount > unused)
    await takeBackCredit(
      change,
      subscription,
      later.flatMap(({ lot }) => lot ?? []),
      amount - unused,
      source.order,
    );
  for (const { before } of later)
    if (before)
      before.term = worthAtMost(
        before.term,
        difference('gross', unusedOf(before.term, now, timeZone)) - amount,
        now,
        timeZone,
      );
  source.refunded += amount;
  if (isGivenBack(source) && source.spent) await returnCredit(change, subscription, source.spent, source.order);
}

async function changeBack(
  change: Change,
  parts: Parts,
  subscription: Subscription,
  { plan, term }: NonNullable<Funding['before']>,
) {
  const { entitlement } = await standingOf(change.db, subscription);
  const isReplacement = await needsNewEntitlement(change.db, subscription.plan, plan);
  const calculation = priceTerms(freeTerms(subscription, plan));
  await collectBills(change, parts, [
    await issueBills(change, [{ subscription, entitlement, isReplacement, reason: 'change', plan, term, calculation }]),
  ]);
}

/** Safe to repeat. A refunded change is undone, and a subscription whose present term nothing pays for any more ends. */
async function followRefunds(change: Change, parts: Parts, subscription: Subscription): Promise<void> {
  const { funding = [] } = subscription;
  const orders =
    funding.length > 0
      ? await selectOrders(change.db)
          .where(
            'ref',
            'in',
            funding.map(({ order }) => order),
          )
          .execute()
      : [];
  const news: Funding[] = [];
  for (const [index, source] of funding.entries()) {
    const order = orders.find(({ ref }) => ref === source.order);
    const refunded = order && stateOf(order) === 'refunded' ? source.amount : Number(order?.refunded_total ?? 0);
    if (refunded <= source.refunded) continue;
    await lessen(change, subscription, [source, ...funding.slice(index + 1)], refunded - source.refunded);
    news.push(source);
  }
  if (news.length === 0) return;
  await save(change, parts.provisioners, subscription);

  const lost = news.filter((source) => !source.is_past && isGivenBack(source));
  if (lost.length === 0 || hasEnded(subscription)) return;
  const present = funding.filter(({ is_past }) => !is_past);
  const isPaidFor = present.some((source) => source.spent || source.refunded < source.amount);
  const before = lost.at(-1) === present.at(-1) ? lost.at(-1)?.before : undefined;
  const hasTimeToReturnTo = before && before.term.end > change.now.getTime() && !present.slice(0, 1).some(isGivenBack);
  if (before ? !hasTimeToReturnTo : !isPaidFor) await cancel(change, parts, subscription, 'now');
  else if (before && !subscription.bill && subscription.status === 'active')
    await changeBack(change, parts, subscription, before);
}

const eventFields = z.object({
  invoice: z.string().optional(),
  entitlement: z.object({ code: z.string() }).optional(),
});

async function subscriptionNamedIn(db: Db, data: unknown) {
  const { invoice = '', entitlement } = eventFields.parse(data);
  return (await (entitlement ? findEntitlementByCode(db, entitlement.code) : findInvoice(db, invoice)))
    ?.subscription_ref;
}

/** After a refund, a lost dispute or an admin's cancellation there may be nothing left to pay for. */
export const takenBack = (services: Services): Subscriber => ({
  events: [CREDIT_NOTE_ISSUED, 'entitlement.cancelled'],
  async deliver({ data }, { db }) {
    const ref = await subscriptionNamedIn(db, data);
    if (!ref || !isOwnSubscription(ref)) return;
    await services.data.change('system', async (change) => {
      const subscription = await lockSubscription(change.db, ref);
      await followRefunds(change, services, subscription);
      const { entitlement } = await standingOf(change.db, subscription);
      if (entitlement && isRevoked(entitlement)) await cancel(change, services, subscription, 'now');
    });
  },
});
