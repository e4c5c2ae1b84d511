import { addPeriod } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { lockOwnOrder, payOrder, placeOrder, type Receipt } from '../../billing/index.ts';
import { type Decided, paymentRefOf } from '../../gateways/index.ts';
import { priceTerms, reclaimCoupons, releaseCoupons, saveSheet } from '../../pricing/index.ts';
import { issueBills } from '../bills/issue.ts';
import { settleBill } from '../bills/settle.ts';
import { tell } from '../events.ts';
import type { Plan } from '../model.ts';
import type { Parts } from '../parts.ts';
import { worthOf } from '../price-plan.ts';
import { termAfter, termAt } from '../rules.ts';
import { advance } from '../run/advance.ts';
import { insertSubscription } from '../store.ts';
import type { Draft } from './draft.ts';

/** The purpose of an attempt that makes a first payment, or saves the card for it. */
export const FOR_CHECKOUT = 'checkout';

export const selectCheckouts = (db: Db) => db.selectFrom('gh_checkouts').selectAll();

export const readCheckout = (db: Db, id: number) => selectCheckouts(db).where('id', '=', id).executeTakeFirstOrThrow();

/** Also the origin of a one-time order. */
export const holderOfCoupons = ({ id }: { id: number }) => `checkout:${id}`;

export const isPaidAtOnce = ({ setup }: Draft) =>
  setup.collection === 'automatic' && !setup.trial && setup.start_at === null;

async function sellOnce(
  change: Change,
  { provisioners }: Parts,
  id: number,
  { holder, setup, terms, sold }: Draft,
  receipt: Receipt,
) {
  const { currency: _currency, user_id: store_user_id, ...party } = holder;
  const sheetId = await saveSheet(change.db, priceTerms(terms));
  const ref = await placeOrder(change, {
    origin: holderOfCoupons({ id }),
    sheetId,
    plan: [{ price: sold.price }],
    buyer: setup.buyer,
    store_user_id,
    ...party,
  });
  await payOrder(change, provisioners, await lockOwnOrder(change.db, ref), receipt);
  return ref;
}

async function subscribe(change: Change, parts: Parts, draft: Draft, plan: Plan, receipt: Receipt): Promise<number> {
  const { holder, setup, gateway, method, terms } = draft;
  const { timeZone } = await change.site();
  const start = setup.start_at ?? change.now.getTime();
  const trial = setup.trial && {
    ...{ ...setup.trial, start },
    end: addPeriod(new Date(start), { unit: 'day', value: setup.trial.days }, timeZone).getTime(),
  };
  const progress = { plan, term: termAt(start, plan), bills: 0, gateway, method };
  const subscription = await insertSubscription(change, holder, { ...setup, trial }, progress);
  await tell(change, subscription, 'created', { price: plan.price, quantity: plan.quantity });
  if (!isPaidAtOnce(draft)) {
    await advance(change, parts, [subscription]);
    return subscription.id;
  }
  const calculation = priceTerms(terms);
  const term = {
    ...termAfter(subscription.term, plan, timeZone),
    held: worthOf(priceTerms({ ...terms, deductions: [] }).priced),
  };
  for (const billed of await issueBills(change, [
    { subscription, entitlement: undefined, reason: 'start', plan, term, calculation },
  ]))
    await settleBill(change, parts, billed, receipt);
  return subscription.id;
}

/** Sells exactly what was agreed, whatever has become of the price since. */
export async function completeCheckout(change: Change, parts: Parts, id: number, draft: Draft, receipt: Receipt) {
  const { sold, interval } = draft;
  const outcome = interval
    ? { subscription_id: await subscribe(change, parts, draft, { ...sold, interval }, receipt) }
    : { order_ref: await sellOnce(change, parts, id, draft, receipt) };
  await change.db
    .updateTable('gh_checkouts')
    .set({ state: 'complete', draft: '{}', ...outcome })
    .where('id', '=', id)
    .execute();
}

export async function followCheckouts(change: Change, parts: Parts, decided: Decided[]): Promise<void> {
  const { db, now } = change;
  for (const { attempt, decision } of decided) {
    const checkout = await readCheckout(db, attempt.subject_id);
    const [draft, holder]: [Draft, string] = [JSON.parse(checkout.draft), holderOfCoupons(checkout)];
    if (decision.outcome === 'paid') {
      await reclaimCoupons(change, draft.setup.coupons, { holder, customerId: checkout.customer_id });
      const receipt = { paidAt: now, paidBy: paymentRefOf(attempt), paymentRefs: decision.refs };
      await completeCheckout(
        change,
        parts,
        checkout.id,
        { ...draft, method: decision.method ?? draft.method },
        receipt,
      );
    } else {
      await releaseCoupons(db, holder);
      await db
        .updateTable('gh_checkouts')
        .set({ state: 'failed', draft: '{}' })
        .where('id', '=', checkout.id)
        .execute();
    }
  }
}
